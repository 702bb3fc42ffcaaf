"""A file that extends a release's pipeline keeps working, with a pin and without one."""

import random
from pathlib import Path

import numpy as np
import pytest
import yaml

import flowecg
from flowecg.runtime.stored import stored_plan
from flowecg.spec.document import locate
from flowecg.spec.load import load_pipeline
from flowecg.spec.releases import RELEASES, SHIPPED, names_in

FOLDER = Path(__file__).parent
BASES = [(release, name) for release in RELEASES for name in names_in(release)]
SIMULATED = {"ecg.use": "source.simulator", "ecg.duration_s": 12, "ecg.fs": 125}
TODAYS_IDS = sorted(
    {
        key
        for path in SHIPPED.glob("*.yaml")
        for key in yaml.safe_load(path.read_bytes()).get("nodes", ())
    }
)


def graph(path):
    content = yaml.safe_load(path.read_bytes())
    if "extends" in content:  # Some named their base by its file.
        content["extends"] = content["extends"].removesuffix(".yaml").split(".")[-1].lstrip("/")
        content["extends"] = content["extends"].removesuffix("_published")
    return {key: value for key, value in content.items() if key not in ("tests", "description")}


@pytest.mark.parametrize("release", RELEASES)
def test_a_pin_gives_the_graphs_of_that_release(release):
    kept = FOLDER / f"{release}.0"
    assert sorted(names_in(release)) == sorted(path.stem for path in kept.glob("pipelines/*"))
    for path in [*kept.glob("pipelines/*"), *kept.glob("nodes/*")]:
        assert graph(locate(f"{path.stem}@{release}")) == graph(path), (
            f"{path.stem} has changed; copy the released one to pipelines/releases/{release}"
        )


def renamed(value, old, new):
    if isinstance(value, dict):
        return {key: renamed(each, old, new) for key, each in value.items()}
    if isinstance(value, list):
        return [renamed(each, old, new) for each in value]
    node_id, dot, port = str(value).partition(".")
    return f"{new}{dot}{port}" if node_id == old else value


def extension(nodes, rng):
    """One to three changes, as a user of that release would write them."""
    inputs = {key: renamed(node["inputs"], "", "") for key, node in nodes.items() if node["inputs"]}
    free_ids = [each for each in [*TODAYS_IDS, "mine"] if each not in nodes]
    changes = {}

    def rewire(old, new):
        for key, links in inputs.items():
            if key != new and renamed(links, old, new) != links:
                inputs[key] = renamed(links, old, new)
                changes[key] = changes.get(key, {}) | {"inputs": inputs[key]}

    def remove(node_id):
        inputs.pop(node_id, None)
        changes[node_id] = None
        for key in list(inputs):
            if key in inputs and renamed(inputs[key], node_id, "") != inputs[key]:
                remove(key)

    for action in rng.choices(["remove", "rename", "rewire", "add"], k=rng.randint(1, 3)):
        if not (left := [key for key in inputs if key in nodes]):
            break
        chosen, new = rng.choice(left), free_ids.pop(rng.randrange(len(free_ids)))
        if action == "remove":
            remove(chosen)
        elif action == "rename":
            changes[new] = {"use": nodes[chosen]["use"], "inputs": inputs.pop(chosen)}
            rewire(chosen, new)
            changes[chosen] = None
        elif action == "rewire":
            rewire("ecg", new)
            changes[new] = {"use": "filter.notch", "inputs": "ecg"}
        else:
            changes[new] = {"use": "sink.table", "inputs": chosen}
    return changes


def sink_ids(plan):
    return {step.id for step in plan.sinks}


@pytest.mark.parametrize("release", RELEASES)
def test_generated_extensions_keep_their_tables(release, tmp_path):
    rng, tried, ran, earlier = random.Random(release), 0, 0, 0
    for name in [*names_in(release), *["holter", "hrv"] * 9] * 2:
        changes = extension(load_pipeline(f"{name}@{release}").resolved["nodes"], rng)
        pinned, unpinned = tmp_path / "pinned.yaml", tmp_path / "unpinned.yaml"
        pinned.write_text(yaml.safe_dump({"extends": f"{name}@{release}", "nodes": changes}))
        unpinned.write_text(yaml.safe_dump({"extends": name, "nodes": changes}))
        try:
            then = load_pipeline(pinned)
        except flowecg.PipelineError:
            continue  # It was no valid file in that release either.
        now, tried = load_pipeline(unpinned), tried + 1
        assert sink_ids(then) <= sink_ids(now), unpinned.read_text()
        is_earlier = "release" in now.resolved
        assert is_earlier == any("graphs of release" in each for each in now.warnings)
        earlier += is_earlier
        if name in ("holter", "hrv") and "beats" in sink_ids(then) and (ran := ran + 1) % 3 == 0:
            beats = [flowecg.run(each, overrides=SIMULATED)["beats"] for each in (pinned, unpinned)]
            np.testing.assert_array_equal(beats[0]["sample"], beats[1]["sample"])
    assert tried >= 30 and ran >= 9
    assert earlier or release == RELEASES[-1]


@pytest.mark.parametrize(
    ("base", "nodes", "release"),
    [
        ("hrv", {"rhythm": {"use": "sink.table", "inputs": "detect"}}, "0.1"),
        ("holter", {"rhythm": {"use": "qrs.slope", "inputs": "ecg"}}, None),
        ("holter", {"all_alerts": {"with": {"omit": [[], [], ["pause", "wide_qrs"]]}}}, "0.2"),
        ("holter", {"flag": {"with": {"rate.bradycardia_bpm": 40}}}, "0.2"),
        ("holter", {"flag": {"with": {"bradycardia_bpm": 40}}}, None),
        ("rhythm", {"all_alerts": {"with": {"delays_s": [0, 20]}}}, "0.2"),
        ("rhythm", {"all_alerts": {"inputs": ["ventricular", "rhythm"]}}, None),
    ],
)
def test_a_file_runs_on_the_newest_graph_that_it_fits(base, nodes, release, tmp_path):
    path = tmp_path / "mine.yaml"
    path.write_text(yaml.safe_dump({"extends": base, "nodes": nodes}))
    info = flowecg.run(path, overrides=SIMULATED | {"ecg.fs": 250}).info
    assert info["pipeline"].get("release") == release
    assert any(f"extends: NAME@{release}" in each for each in info["warnings"]) == bool(release)
    assert stored_plan(info).resolved["nodes"] == info["pipeline"]["nodes"]


def test_a_file_that_would_lose_a_table_today_runs_on_its_own_release():
    own = {"rhythm": {"use": "filter.notch", "inputs": "ecg"}, "variability.inputs": "detect"}
    result = flowecg.run("hrv", overrides=SIMULATED | own)
    assert len(result["beats"]) >= 12 and "would lose the table beats" in result.warnings[0]


@pytest.mark.parametrize(
    ("name", "words"),
    [("holter@0.9", "knows the releases 0.1, 0.2"), ("kubios@0.1", "0.1 had no pipeline 'kubios'")],
)
def test_a_wrong_pin_is_refused(name, words):
    with pytest.raises(flowecg.PipelineError, match=words):
        load_pipeline(name)


def test_a_pin_holds_in_a_cohort(cli):
    for name in "ab":
        np.savetxt(f"{name}.txt", np.full(40, 800))
    assert cli("run", "rr@0.1", "a.txt", "b.txt").code == 0
    assert "findings" not in flowecg.load("out/a")
