"""What a report opens with: what was found, what was not, and where it could not look."""

from collections.abc import Iterable, Sequence

from flowecg import Coverage
from flowecg_report.episodes import Episode, Occurrences
from flowecg_report.page import Html, tag
from flowecg_report.streams import Streams
from flowecg_report.strips import Strips
from flowecg_report.wording import capitalised, length

EXPECTED_OF_A_HOLTER = (
    "ventricular_fibrillation",
    "ventricular_run",
    "pause",
    "atrial_fibrillation",
    "supraventricular_run",
)
"""A reader takes silence on these for "none", so the report says if no rule looked for them."""


def statement_list(streams: Streams, found: Sequence[Occurrences], strips: Strips | None) -> Html:
    """A line for each finding and certainty, with its worst episode and a link to its strip."""
    lines = (
        tag(
            "li",
            tag("span", each.certainty, class_=f"certainty {each.certainty}"),
            tag("div", *_statement(streams, each, strips)),
        )
        for each in found
    )
    return tag("ul", *lines, class_="statements")


def _statement(streams: Streams, found: Occurrences, strips: Strips | None) -> list[object]:
    def told(opening: str, episode: Episode, detail: str) -> list[object]:
        when, duration = streams.time.text(episode.start_s), length(episode.end_s - episode.start_s)
        text = f"{opening} at {when}, for {duration}: {detail}".removesuffix(": ")
        return [f"{text} ", strips.of_episode(found, episode) if strips else ""]

    kind, count, opening = found.kind, len(found.starts_s), ""
    if count > 1:
        is_length = kind.worst == "longest" or (kind.worst, kind.unit) == ("highest", "beats")
        superlative = "longest" if is_length else "worst"
        opening = f" {count:,} times, {length(found.total_s)} in all; the {superlative}"
    parts = told(opening, found.worst, found.worst.evidence or found.worst_value)
    if found.fastest:
        parts += [Html("<br>"), *told("The fastest", found.fastest, found.fastest.evidence)]
    return [tag("b", capitalised(kind.title)), *parts]


def in_brief(found: Occurrences) -> str:
    """The title, with the worst value: a bradycardia at 25 bpm is no small matter."""
    if found.kind.worst == "longest" or not found.worst_value:
        return found.title
    return f"{found.title} ({found.worst_value})"


def limits(
    streams: Streams,
    found: Sequence[Occurrences],
    expected: Iterable[str] = (),
    *,
    every: bool = False,
) -> list[Html]:
    """What was looked for and not found, what was not read, and what was not looked for.

    Only serious findings are named, or with `every` all that could not be looked for.
    """
    looked_for = dict.fromkeys(expected, False) | dict(streams.looked_for)
    names = {each.name for each in found}
    kinds = {name: streams.kind_of(name) for name in looked_for if name not in names}
    named = (name for name in kinds if kinds[name].is_serious or (every and not looked_for[name]))
    absent = sorted(named, key=lambda name: kinds[name].rank)
    coverage, judged_s = Coverage(), 0.0
    for verdicts in streams.readable or ():
        coverage.add(verdicts)
        judged_s += float((verdicts["end"] - verdicts["start"]).sum()) / verdicts.fs
    lists = coverage.limits(judged_s, {kinds[n].title: looked_for[n] for n in absent}, length)
    return [remark(heading, items) for heading, items in lists.items()]


def remark(heading: str, *text: object) -> Html:
    return tag("p", tag("b", f"{heading}: "), *text, class_="remark")
