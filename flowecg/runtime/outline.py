"""What run.json says of each finding, and of the signal that could not be read."""

from collections import Counter, defaultdict
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from flowecg.kit.findings import CERTAINTIES, FindingKind, certainties_of
from flowecg.kit.payloads import Events, Payload
from flowecg.kit.quality import as_quality
from flowecg.runtime.display import figure_text
from flowecg.runtime.finding_kinds import kind_in

NONE, NOT_LOOKED_FOR = "none", "not looked for"
_QUALITY_SINKS = ("readable", "quality", "windows")


class Outline:
    """Takes note of the sinks' rows as they pass."""

    def __init__(self) -> None:
        self._certainties: dict[str, set[str]] = defaultdict(set)
        self._unread: dict[str, tuple[float, Counter[str]]] = {}

    def add(self, sink_id: str, rows: Payload) -> None:
        if not (isinstance(rows, Events) and len(rows)):
            return
        if "finding" in rows and "end" in rows:
            for finding, certainty in zip(rows["finding"], certainties_of(rows), strict=True):
                self._certainties[str(finding)].add(certainty)
        elif sink_id in _QUALITY_SINKS and (spans := as_quality(rows)):
            _, samples = self._unread.setdefault(sink_id, (spans.fs, Counter()))
            unread = spans.take(~spans["usable"].astype(bool))
            reasons = unread.columns.get("reason", np.full(len(unread), "")).tolist()
            for reason, count in zip(reasons, unread["end"] - unread["start"], strict=True):
                samples[reason or "unusable"] += int(count)

    def for_run_file(
        self, looked_for: Mapping[str, bool], kind_of: Callable[[str], FindingKind]
    ) -> dict[str, Any]:
        serious = (name for name in looked_for if kind_of(name).is_serious)
        states = {name: NONE if looked_for[name] else NOT_LOOKED_FOR for name in serious}
        states |= {name: min(v, key=CERTAINTIES.index) for name, v in self._certainties.items()}
        ranked = sorted((kind_of(name).rank, name) for name in states)
        unread_s = None
        if sink_id := next((each for each in _QUALITY_SINKS if each in self._unread), None):
            fs, samples = self._unread[sink_id]
            unread_s = {reason: count / fs for reason, count in samples.most_common()}
        return {
            "finding_states": {name: states[name] for _, name in ranked},
            "unread_s_by_reason": unread_s,
        }


def outline_text(info: Mapping[str, Any]) -> str:
    """What a run found and what it did not, in a line; empty if there is neither."""
    if not (states := info.get("finding_states")):
        return ""
    found, lesser, none, not_looked_for = (list[str]() for _ in range(4))
    for name, state in states.items():
        kind = kind_in(info, name)
        if state in (NONE, NOT_LOOKED_FOR):
            (none if state == NONE else not_looked_for).append(kind.title)
        else:
            (found if kind.is_serious else lesser).append(f"{kind.title} ({state})")
    unread_s = info["unread_s_by_reason"]
    duration_s = info["input"]["samples"] / info["input"]["fs"]
    share = 1 - sum((unread_s or {}).values()) / duration_s if duration_s else 0.0
    heading = f"None in the {figure_text('read_share', share)[1]} that was read"
    if unread_s is None:
        heading = "None, with the signal's quality not judged"
    elif share < 1e-9:
        none, not_looked_for = [], [*none, *not_looked_for]
    lists = {
        "Found": found,
        "Also flagged" if found else "Flagged": lesser,
        heading: none,
        "Not read": [f"{seconds:.0f} s ({why})" for why, seconds in (unread_s or {}).items()],
        "Not looked for": [*not_looked_for, "whatever has no rule in this pipeline"],
    }
    return " ".join(f"{name}: {', '.join(items)}." for name, items in lists.items() if items)
