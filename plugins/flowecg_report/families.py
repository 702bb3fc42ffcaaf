"""The shape families of the beats, as small drawings on one scale."""

import numpy as np

from flowecg import LABEL_COLOURS, Events, pick_channels
from flowecg_report.page import Html, note, tag
from flowecg_report.sheet import centred, trace
from flowecg_report.wording import CLASS_NAMES, percent

_MOST_FAMILIES = 14
_WIDTH, _HEIGHT, _PEN = 40.0, 32.0, 0.45


def family_cards(families: Events) -> list[Html]:
    channels = list(dict.fromkeys(families["channel"].tolist()))
    lead = channels[pick_channels(channels, "auto")[0]]
    rows = families.take(families["channel"] == lead)
    total = max(int(rows["count"].sum()), 1)
    largest = rows.take(np.argsort(-rows["count"], kind="stable")[:_MOST_FAMILIES])
    shapes = np.array([centred(each) for each in largest["waveform"]])
    low, high = np.nanmin(shapes, initial=0.0), np.nanmax(shapes, initial=0.0)
    heights = 1 + (_HEIGHT - 2) * (high - shapes) / ((high - low) or 1.0)
    x = np.linspace(0, _WIDTH, shapes.shape[1])
    cards = []
    for row, y in enumerate(heights):
        label, count = str(largest["label"][row]), int(largest["count"][row])
        pen = trace(x, y, LABEL_COLOURS.get(label, "#111"), _PEN)
        drawing = tag("svg", pen, viewBox=f"0 0 {_WIDTH} {_HEIGHT}", role="img")
        name = tag("b", f"{largest['family'][row]}. {CLASS_NAMES.get(label, 'not labelled')}")
        cards.append(tag("div", drawing, name, tag("span", f"{count:,}, {percent(count / total)}")))
    remark = f"The mean shape of each family in {lead}, with its commonest label and its beats."
    if len(rows) > len(largest):
        others = total - int(largest["count"].sum())
        remark += f" Families not drawn: {len(rows) - len(largest):,}; their beats: {others:,}."
    return [tag("div", *cards, class_="families"), note(remark)]
