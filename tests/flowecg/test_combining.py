"""Rules that join, leave or double those of a shipped pipeline, and the warnings of `validate`."""

from collections import Counter
from pathlib import Path

import numpy as np
import pytest

import flowecg
from flowecg.spec.document import Override
from flowecg.spec.load import load_pipeline, load_resolved
from flowecg.testing import assert_same, synthetic_ecg

RULES = """
import numpy as np
from flowecg import Beats, FindingRule, Findings, Flags, Node, Quality, Spans

class Rated(FindingRule, name="mine.rated"):
    def process(self, quality: Quality) -> Flags:
        rate = quality["heart_rate_bpm"]
        spans = quality["start"], quality["end"]
        self.episodes.update("rated", *spans, rate > 0, rate, lambda each: (each.mean, "a rate"))
        return self.episodes.emit(quality.until, quality.last)

class Tenth(FindingRule, name="mine.tenth"):
    count = 0
    def process(self, beats: Beats) -> Flags:
        if self.count < 10 <= self.count + len(beats):
            at = int(beats["sample"][9 - self.count])
            self.episodes.add("tenth", at, at + 1, 10, "the tenth beat", at=at)
        self.count += len(beats)
        return self.episodes.emit(beats.until, beats.last)

class Silent(Node, name="mine.silent"):
    def process(self, quality: Quality) -> Spans:
        texts = np.full(len(quality), "seen")
        columns = {"finding": texts, "lead": texts} | {k: quality[k] for k in ("start", "end")}
        return Spans(columns, fs=quality.fs, until=quality.until)

class Normal(Node, name="mine.labels"):
    def process(self, beats: Beats) -> Beats:
        return beats.with_columns({"label": np.full(len(beats), "N")})
"""
PAUSES = [
    {"kind": "pause", "start_s": 15, "duration_s": 2.6},
    {"kind": "pause", "start_s": 35, "duration_s": 25},
]
ECG = {"ecg.use": "source.simulator", "ecg.fs": 125, "ecg.duration_s": 75, "ecg.episodes": PAUSES}
MINE = {"use": "mine.rated", "inputs": "assess"}
SHIPPED_RULES = ["ventricular.findings", "rhythm.findings", "flag"]


@pytest.fixture(autouse=True)
def rules(fresh_registry, write):
    fresh_registry.load_file(write(RULES, "rules.py"))


def warnings_of(pipeline, changes):
    return load_pipeline(pipeline, [Override(k, v, "here") for k, v in changes.items()]).warnings


@pytest.mark.parametrize("pipeline", ["holter", "holter@0.2"])
@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"mine": MINE, "all_findings.inputs": ["mine", *SHIPPED_RULES]},
        {"all_findings.inputs": SHIPPED_RULES[::-1]},
        {"ventricular": None},
        {"ensemble": None, "flag": None},
        {"flag.use": "ensemble.resting_findings"},
    ],
    ids=["plain", "own rule first", "reversed", "no ventricular", "no flag", "other flag"],
)
def test_each_pause_is_given_once(pipeline, changes):
    result = flowecg.run(pipeline, overrides=ECG | changes)
    findings, alerts = result["findings"], result["alerts"]
    assert findings["value"][findings["finding"] == "pause"] == pytest.approx([2600, 25000], abs=20)
    assert alerts["state"][alerts["finding"] == "pause"].tolist() == ["opened", "closed"] * 2


@pytest.mark.parametrize("flag", ["ensemble.findings", "ensemble.resting_findings"])
def test_holter_has_one_rule_for_pauses_and_one_for_the_rate(flag):
    result = flowecg.run("holter", overrides=ECG | {"flag.use": flag})
    steps = load_pipeline("holter").steps
    assert [step.id for step in steps if "pause" in getattr(step.node, "kinds", ())] == [
        "rhythm.pause"
    ]
    judging = [key for key, chosen in result.info["choices"].items() if chosen.get("rules")]
    assert judging == ["rhythm.rate", "extreme"]  # The second gives only alerts.


@pytest.mark.parametrize(
    ("pipeline", "beats"),
    [
        *((name, "detect") for name in ("rhythm", "holter", "buffer", "resting12")),
        ("buffer_published", "detect"),
        ("chair", "judge.beats"),
        ("rr", "ecg"),
    ],
)
def test_a_rule_joins_in_one_place_with_its_alerts(pipeline, beats):
    changes = {"mine": {"use": "mine.tenth", "inputs": beats, "joins": "all_findings"}}
    if pipeline == "rr":
        result = flowecg.run(pipeline, np.full(30, 800.0), overrides=changes)
    else:
        leads = "chair" if pipeline == "chair" else 1
        source = {"ecg.use": "source.simulator", "ecg.duration_s": 15, "ecg.leads": leads}
        result = flowecg.run(pipeline, overrides=source | changes)
    assert Counter(result["findings"]["finding"])["tenth"] == 1
    assert Counter(result["alerts"]["finding"])["tenth"] == 2
    assert not [each for each in result.warnings if "mine" in each]


def test_a_joined_rule_outlasts_a_later_list_of_inputs_and_leaves_with_its_own(write):
    write("extends: rhythm\nnodes: {mine: {use: mine.rated, inputs: assess, joins: all_findings}}")
    for change, inputs in [
        ("all_findings: {inputs: [rhythm.findings]}", ["rhythm.findings", "mine"]),
        ("assess: null", SHIPPED_RULES[:2]),
    ]:
        plan = load_pipeline(write(f"extends: ./pipeline.yaml\nnodes: {{{change}}}", "later.yaml"))
        assert plan.resolved["nodes"]["all_findings"]["inputs"] == inputs


@pytest.mark.parametrize(
    ("target", "words"),
    [("all_finding", "Did you mean 'all_findings'"), ("findings", "takes one node only")],
)
def test_joining_the_wrong_node_is_refused(target, words):
    with pytest.raises(flowecg.PipelineError, match=words):
        warnings_of("rhythm", {"mine": MINE | {"joins": target}})


def test_a_rule_without_alerts_keeps_its_own_columns():
    changes = {"flag": {"use": "mine.silent", "inputs": "assess"}}
    result = flowecg.run("buffer", overrides=ECG | {"ecg.fs": 250} | changes)
    assert set(result["findings"]["lead"]) == {"seen"} and not len(result["alerts"])


def test_a_slow_rule_holds_up_no_alert_and_live_gives_what_a_file_gives():
    changes = {
        "mine": MINE | {"joins": "all_findings"},
        "late": {"use": "mine.tenth", "inputs": "rhythm.beats", "joins": "all_findings"},
    }
    lead, options = synthetic_ecg(62, 125)[0].data, {"fs": 125, "overrides": changes}
    pieces, arrived_s = [], {}
    with flowecg.stream("holter", **options) as live:
        for end in range(50, len(lead) + 1, 50):
            pieces.append(live.push(lead[end - 50 : end])["alerts"])
            assert end - pieces[-1].until <= 125 + 2
            arrived_s |= dict.fromkeys(pieces[-1]["finding"], end / 125)
    whole = flowecg.run("holter", lead, **options)["alerts"]
    assert_same(flowecg.Alerts.concat([*pieces, live.close()["alerts"]]), whole)
    # The first quality window is known at 14 s, and the final labels 30 s after theirs.
    # These rules are called every 4 s and every 16 s.
    assert arrived_s == pytest.approx({"rated": 16, "tenth": 48}, abs=0.5)


def test_a_swap_inside_a_sub_pipeline_drops_only_the_settings_that_it_lacks():
    plan = load_pipeline("kubios", [Override("variability.method", "hrv.lomb", "here")])
    for each in (plan, load_resolved(plan.resolved, Path())):
        (spectrum,) = (step for step in each.steps if step.node.name == "hrv.lomb")
        assert spectrum.settings.bands["vlf"][0] == 0
    with pytest.raises(flowecg.PipelineError, match="no setting 'overlap'"):
        warnings_of("rr", {"variability.method": "hrv.lomb", "variability.spectrum.overlap": 0})


@pytest.mark.parametrize(("changes", "judge"), [({}, "read"), ({"read": None}, "assess")])
def test_the_rules_take_the_windows_where_no_node_says_what_is_readable(changes, judge):
    plan = load_pipeline("rhythm", [Override(k, v, "here") for k, v in changes.items()])
    for step in (each for each in plan.steps if each.id in ("rhythm.pause", "rhythm.rate")):
        assert [link.step for link in step.inputs["quality"]] == [judge]


def test_a_classifier_without_families_replaces_ours():
    result = flowecg.run("rhythm", overrides=ECG | {"rhythm.classify.use": "mine.labels"})
    assert set(result["beats"]["label"]) == {"N"} and "families" not in result
    assert (
        "'rhythm' no longer gives families" in result.warnings[0]
        and "release" not in result.info["pipeline"]
    )


@pytest.mark.parametrize(
    ("pipeline", "changes", "words"),
    [
        ("beats", {"detector": {"use": "qrs.slope", "inputs": "ecg"}}, "replace the node 'detect'"),
        ("beats", {"smooth": {"use": "filter.notch", "inputs": "ecg"}}, "of node 'smooth'. Wire"),
        ("holter", {"mine": MINE}, "Add `joins: all_findings`"),
        ("holter", {"all_findings.inputs": SHIPPED_RULES[1:]}, "findings of node 'ventricular'"),
        ("rhythm@0.2", {"mine": MINE | {"joins": "all_findings"}}, "alerts of node 'mine' reach"),
        ("rhythm", {"ventricular.use": "sink.signal"}, "no longer gives windows, findings"),
        ("holter", {"flag.pause_ms": 2}, "For 2 s, write 2000."),
        ("buffer", {"flag.av_block_pr_ms": 0.2}, "For 0.2 s, write 200."),
        ("buffer", {"flag.st_elevation_mv": 100}, "For 100 µV, write 0.1."),
        ("rhythm", {"rhythm.tachycardia_bpm": 2}, "For 2 Hz, write 120."),
        ("hrv", {"detect.max_rate_bpm": 900}, "also taken as the pipeline's max_rate_bpm"),
    ],
)
def test_a_likely_mistake_gets_one_warning(pipeline, changes, words):
    (warning,) = warnings_of(pipeline, changes)
    assert words in warning


@pytest.mark.parametrize(
    "changes",
    [{"quality": None}, {"ecg.use": "source.simulator", "ecg.duration_s": 604_800}],
)
def test_what_is_meant_gets_no_warning(changes):
    assert not warnings_of("beats", changes)


def test_no_shipped_pipeline_has_a_warning(fresh_registry):
    names = [name for name in fresh_registry.pipelines if "." not in name]
    assert not [each for name in names for each in load_pipeline(name).warnings]


def test_validate_and_run_both_warn(cli):
    change = ("--set", "rhythm.pause_ms=2")
    np.savetxt("rr.txt", np.full(40, 800))
    for finished in (cli("validate", "rr", *change), cli("run", "rr", "rr.txt", *change)):
        assert finished.code == 0 and "warning: --set rhythm.pause_ms: pause_ms is" in finished.err


@pytest.mark.parametrize(
    ("pipeline", "changes", "detector_bpm"),
    [
        ("hrv", {"max_rate_bpm": 900}, 900),
        ("hrv", {"detect.max_rate_bpm": 900}, 900),
        ("mouse", {"detect.max_rate_bpm": 900}, 900),
        ("mouse", {"max_rate_bpm": 900, "detect.use": "qrs.slope"}, 900),
        ("mouse", {"max_rate_bpm": 900, "detect.use": "qrs.etri_bilateral"}, 900),
        ("hrv", {"max_rate_bpm": 900, "detect.max_rate_bpm": 700}, 700),
    ],
)
def test_the_pipelines_max_rate_reaches_the_detector(pipeline, changes, detector_bpm):
    plan = load_pipeline(pipeline, [Override(k, v, "here") for k, v in changes.items()])
    rates = [getattr(step.settings, "max_rate_bpm", None) for step in plan.steps]
    assert plan.max_rate_bpm == 900 and [each for each in rates if each] == [detector_bpm]


@pytest.mark.parametrize(
    ("changes", "meant"),
    [({"variability.method": "zoom"}, "hrv.zoom_fft"), ({"detect.use": "qrs.etri"}, "qrs.etri_")],
)
def test_only_nodes_that_fit_the_place_are_suggested(changes, meant):
    with pytest.raises(flowecg.PipelineError, match=f"Did you mean '{meant}"):
        warnings_of("hrv", changes)
