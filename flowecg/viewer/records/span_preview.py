"""The spans as they will be after a rerun, as far as the edits alone tell."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from flowecg.kit.edits import EPISODE_ACTIONS, Edits
from flowecg.kit.findings import CERTAINTIES, FindingKind
from flowecg.kit.quality import Quality
from flowecg.runtime.episode_edits import SHORTEST_REST_S
from flowecg.viewer.records.spans import SpanGroup, groups_by_name


def previewed_groups(
    groups: Sequence[SpanGroup],
    kinds: Mapping[str, FindingKind],
    applied: Edits,
    wanted: Edits,
    fs: float,
) -> list[SpanGroup]:
    """`groups`, which were made with the `applied` edits, with the `wanted` ones in their place.

    What an applied edit has removed comes back only with the rerun.
    """
    findings, segments, unusable = (
        [each for each in groups if each.kind == kind]
        for kind in ("finding", "segment", "unusable")
    )
    for name in dict.fromkeys([*applied.findings, *wanted.findings]):
        if name in kinds and _differ(applied, wanted, name, *EPISODE_ACTIONS):
            findings = _with_episodes(findings, name, kinds[name], wanted, fs)
    findings.sort(key=lambda e: (kinds[e.name].rank, e.name, CERTAINTIES.index(e.certainty)))
    if _differ(applied, wanted, "", "usable"):
        usable = wanted.spans("usable")
        unusable = [e if e.name == Quality.GAP else e.without(*usable) for e in unusable]
    strips = wanted.named("strip")
    bounds = np.array([(each.sample, each.end) for each in strips], np.int64).reshape(-1, 2)
    return [
        *findings,
        *_with_segments(segments, applied, wanted),
        *unusable,
        SpanGroup.of("excluded", "", *wanted.spans("exclude")),
        replace(SpanGroup.of("usable", "", *wanted.spans("usable")), title="declared usable"),
        replace(
            SpanGroup.of("strip", "", bounds[:, 0], bounds[:, 1], [each.label for each in strips]),
            title="strip for the report",
        ),
    ]


def _differ(one: Edits, other: Edits, finding: str, *actions: str) -> bool:
    return not all(np.array_equal(one.spans(a, finding), other.spans(a, finding)) for a in actions)


def _with_episodes(
    findings: Sequence[SpanGroup], name: str, kind: FindingKind, edits: Edits, fs: float
) -> list[SpanGroup]:
    held, rejected = (edits.spans(action, name) for action in EPISODE_ACTIONS)
    own = [each for each in findings if each.name == name]
    evidence = {
        (start, end): detail
        for each in own
        for start, end, detail in zip(each.starts, each.ends, each.details, strict=True)
    }
    details = [evidence.get(bounds, "") for bounds in zip(*held, strict=True)]
    confirmed = SpanGroup.of("finding", name, *held, details).as_finding(kind, "confirmed")
    shortest = np.inf if kind.course == "event" else SHORTEST_REST_S * fs
    left = [
        each.without(*held, shortest).without(*rejected, shortest)
        for each in own
        if each.certainty != "confirmed"
    ]
    return [*(each for each in findings if each.name != name), *left, confirmed]


def _with_segments(segments: Sequence[SpanGroup], applied: Edits, wanted: Edits) -> list[SpanGroup]:
    before, now = (
        {(each.label, each.sample, each.end or 0) for each in edits.named("segment")}
        for edits in (applied, wanted)
    )
    details = {
        (each.name, start, end): detail
        for each in segments
        for start, end, detail in zip(each.starts, each.ends, each.details, strict=True)
        if (each.name, start, end) not in before - now
    }
    details = dict.fromkeys(sorted(now, key=lambda each: each[1]), "") | details
    if not details:
        return []
    names, starts, ends = (np.array(column) for column in zip(*details, strict=True))
    return groups_by_name("segment", names, starts, ends, list(details.values()))
