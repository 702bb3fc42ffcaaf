"""Episodes, and merging the outputs of rules."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import flowecg
from flowecg import Alerts, FindingRule, Flags, Spans
from flowecg.testing import apply_node, assert_same


class High(FindingRule, name="test.high"):
    def process(self, windows: Spans) -> Flags:
        for name in ("a", "b"):
            level = windows[name]
            self.episodes.update(
                name,
                windows["start"],
                windows["end"],
                level > 0,
                level,
                lambda tally: (tally.mean, f"level {tally.mean:g}"),
            )
        return self.episodes.emit(windows.until, windows.last)


def windows(a, b=None):
    start = 10 * np.arange(len(a))
    columns = {"start": start, "end": start + 10, "a": a, "b": np.zeros(len(a)) if b is None else b}
    return Spans(columns, fs=1, until=10 * len(a))


def rows(table, *names):
    return list(zip(*(table[name].tolist() for name in names), strict=True))


def test_findings_come_by_start_and_alerts_as_they_happen():
    flags = apply_node(High, windows=windows([1, 3, 2, 2, 0, 5], [0, 4, 0, 0, 0, 0]), chunk=10)
    assert rows(flags["findings"], "finding", "start", "end", "value") == [
        ("a", 0, 40, 2),
        ("b", 10, 20, 4),
        ("a", 50, 60, 5),
    ]
    assert rows(flags["alerts"], "sample", "finding", "state", "evidence") == [
        (9, "a", "opened", "level 1"),
        (19, "b", "opened", "level 4"),
        (29, "b", "closed", "level 4"),
        (49, "a", "closed", "level 2"),
        (59, "a", "opened", "level 5"),
        (60, "a", "closed", "level 5"),
    ]


def test_a_long_episode_comes_in_parts_but_alerts_once():
    flags = apply_node(High, {"max_episode_s": 20}, windows=windows([1, 1, 3, 3, 5]))
    parts = [(0, 20, 1), (20, 40, 3), (40, 50, 5)]
    assert rows(flags["findings"], "start", "end", "value") == parts
    assert flags["alerts"]["state"].tolist() == ["opened", "closed"]


@given(st.lists(st.booleans(), min_size=1, max_size=30), st.integers(1, 5), st.integers(1, 30))
def test_episodes_are_joined_across_short_lapses_in_any_chunks(holds, join_s, chunk):
    episodes, holds, at = flowecg.Episodes(1), np.array(holds), np.arange(len(holds))
    for part in np.split(at, at[chunk::chunk]):
        episodes.update("a", part, part + 1, holds[part], part, lambda _: (0, "so"), join_s=join_s)
    findings, alerts = episodes.emit(len(holds), True)
    groups = np.split(at[holds], np.flatnonzero(np.diff(at[holds]) > join_s) + 1)
    spans = [(each[0], each[-1] + 1) for each in groups if len(each)]
    shares = [holds[start:end].mean() for start, end in spans]
    assert rows(findings, "start", "end") == spans
    assert list(findings["evidence"]) == [
        "so" if share == 1 else f"so; in {share:.0%} of this time" for share in shares
    ]
    assert list(findings["certainty"] == "likely") == [share >= 0.5 for share in shares]
    closed = alerts["sample"][alerts["state"] == "closed"]
    assert list(closed) == [min(end - 1 + join_s, len(holds)) for _, end in spans]


def test_an_episode_is_as_certain_as_its_rule_says_and_merges_keep_that():
    episodes, level = flowecg.Episodes(1), np.array([1.0, 5, 0, 1])

    def describe(tally):
        return tally.mean, "high", "likely" if tally.mean > 2 else "possible"

    episodes.update("a", np.arange(4), np.arange(1, 5), level > 0, level, describe)
    findings, alerts = episodes.emit(4, True)
    plain = Spans({"finding": ["b"], "start": [3], "end": [4]}, fs=1, until=4)
    merged = apply_node("findings.merge", findings=[findings, plain])
    assert merged["certainty"].tolist() == ["likely", "possible", "likely"]
    assert list(merged)[-3:] == ["start_time", "end_time", "certainty"]
    certainties = apply_node("alerts.merge", alerts=[alerts])["certainty"].tolist()
    assert certainties == ["possible", "likely", "possible", "possible"]


levels = st.lists(st.integers(0, 2), min_size=12, max_size=12)


@given(levels, levels, st.sampled_from([10, 30, 70]))
def test_rules_and_merges_do_not_depend_on_chunks(a, b, chunk):
    settings = {"max_episode_s": 30}
    first, second = (apply_node(High, settings, windows=windows(*x)) for x in ((a, b), (b, a)))
    pieces = apply_node(High, settings, windows=windows(a, b), chunk=chunk)
    for port, settings in (("findings", {}), ("alerts", {"delays_s": [0, 25], "periods_s": [20]})):
        assert_same(pieces[port], first[port])
        inputs = {port: [first[port], second[port]]}
        merged = apply_node(f"{port}.merge", settings, **inputs)
        assert_same(apply_node(f"{port}.merge", settings, chunk=chunk, **inputs), merged)
        assert len(merged) == len(first[port]) + len(second[port])
        assert (np.diff(merged.positions) >= 0).all()


def test_an_input_that_comes_in_windows_holds_up_no_other_until_its_next_one():
    def alerts(samples, until):
        texts = np.full(len(samples), "x")
        columns = {"sample": np.array(samples, int), "finding": texts, "state": texts}
        return Alerts(columns | {"evidence": texts}, fs=1, until=until)

    merge = flowecg.NodeRef(use="alerts.merge", settings={"periods_s": [0, 10], "delays_s": [0, 5]})
    merged = merge.open().push(alerts=[alerts([22], 23), alerts([3], 10)])
    assert (merged["sample"].tolist(), merged.until) == ([14, 22], 23)


def test_merge_takes_plain_spans_and_refuses_those_without_a_name():
    plain = Spans({"finding": ["x"], "start": [2], "end": [4]}, fs=2, until=9)
    assert rows(apply_node("findings.merge", findings=[plain]), "finding", "end_s") == [("x", 2)]
    with pytest.raises(ValueError, match="no column finding"):
        apply_node("findings.merge", findings=[windows([1])])
