"""What run.json says of each finding, and of the signal that could not be read."""

from collections import defaultdict
from collections.abc import Callable, Mapping
from typing import Any

from flowecg.kit.coverage import Coverage
from flowecg.kit.findings import CERTAINTIES, FindingKind, certainties_of
from flowecg.kit.payloads import Events, Payload
from flowecg.kit.quality import as_quality
from flowecg.runtime.finding_kinds import kind_in

NONE, NOT_LOOKED_FOR = "none", "not looked for"
_QUALITY_SINKS = ("readable", "quality", "windows")


class Outline:
    """Takes note of the sinks' rows as they pass."""

    def __init__(self) -> None:
        self._certainties: dict[str, set[str]] = defaultdict(set)
        self._coverages: dict[str, Coverage] = defaultdict(Coverage)

    def add(self, sink_id: str, rows: Payload) -> None:
        if not (isinstance(rows, Events) and len(rows)):
            return
        if "finding" in rows and "end" in rows:
            for finding, certainty in zip(rows["finding"], certainties_of(rows), strict=True):
                self._certainties[str(finding)].add(certainty)
        elif sink_id in _QUALITY_SINKS and (spans := as_quality(rows)):
            self._coverages[sink_id].add(spans)

    def for_run_file(
        self, looked_for: Mapping[str, bool], kind_of: Callable[[str], FindingKind]
    ) -> dict[str, Any]:
        serious = (name for name in looked_for if kind_of(name).is_serious)
        states = {name: NONE if looked_for[name] else NOT_LOOKED_FOR for name in serious}
        states |= {name: min(v, key=CERTAINTIES.index) for name, v in self._certainties.items()}
        ranked = sorted((kind_of(name).rank, name) for name in states)
        judged = (self._coverages[each] for each in _QUALITY_SINKS if each in self._coverages)
        return {
            "finding_states": {name: states[name] for _, name in ranked},
            "unread_s_by_reason": next(judged, Coverage()).unread_s,
        }


def outline_text(info: Mapping[str, Any]) -> str:
    """What a run found and what it did not, in a line; empty if there is neither."""
    return " ".join(f"{heading}: {items}." for heading, items in outline_lists(info).items())


def outline_lists(info: Mapping[str, Any]) -> dict[str, str]:
    """The same by heading."""
    if not (states := info.get("finding_states")):
        return {}
    found, lesser, absent = list[str](), list[str](), dict[str, bool]()
    for name, state in states.items():
        kind = kind_in(info, name)
        if state in (NONE, NOT_LOOKED_FOR):
            absent[kind.title] = state == NONE
        else:
            (found if kind.is_serious else lesser).append(f"{kind.title} ({state})")
    absent["whatever has no rule in this pipeline"] = False
    duration_s = info["input"]["samples"] / info["input"]["fs"]
    lists = {"Found": ", ".join(found), "Also flagged" if found else "Flagged": ", ".join(lesser)}
    lists |= Coverage(info["unread_s_by_reason"]).limits(duration_s, absent)
    return {heading: items for heading, items in lists.items() if items}
