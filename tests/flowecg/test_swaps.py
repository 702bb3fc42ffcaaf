"""Every built-in node of a role works in every shipped pipeline that has that role."""

from fnmatch import fnmatch

import numpy as np
import pytest

import flowecg
from flowecg.spec import catalogue
from flowecg.spec.load import load_pipeline
from flowecg.spec.registry import installed
from flowecg.testing import synthetic_ecg

RATE_BPM, PR_MS, HF_MS2 = 70, 160, 50
SHORT_S, SPECTRUM_S = 10, 125
ROLES = {
    "detector": lambda entry: fnmatch(entry.name, "qrs.*"),
    "delineator": lambda entry: fnmatch(entry.name, "waves.*"),
    "baseline": lambda entry: fnmatch(entry.name, "baseline.*"),
    "averager": lambda entry: list(entry.ports.outputs) == ["templates", "matches"],
    "spectrum": lambda entry: list(entry.ports.outputs) == ["hrv", "spectra"],
}
ENTRIES = catalogue.entries()
NAMES = {role: [entry.name for entry in filter(fits, ENTRIES)] for role, fits in ROLES.items()}


def places(nodes, prefix=""):
    """The role, path and node of each place that has a role, also inside sub-pipelines."""
    for node_id, node in nodes.items():
        if roles := [role for role, names in NAMES.items() if node["use"] in names]:
            yield roles[0], prefix + node_id, node["use"]
        else:
            yield from places(node.get("nodes", {}), f"{prefix}{node_id}.")


SWAPS = [
    pytest.param(pipeline, role, place, name, id=f"{pipeline}-{name}")
    for pipeline in catalogue.pipeline_descriptions()
    if not load_pipeline(pipeline).live  # A live profile only gives one of the others a source.
    for role, place, standard in places(load_pipeline(pipeline).resolved["nodes"])
    for name in NAMES[role]
    if name != standard
]


def is_for_animals(pipeline):
    return (load_pipeline(pipeline).max_rate_bpm or 0) > 400


def simulated(pipeline, duration_s, swap):
    nodes = load_pipeline(pipeline).resolved["nodes"]
    if nodes["ecg"]["use"] == "source.rr":
        rr_ms = 60_000 / RATE_BPM
        phases = 2 * np.pi * 0.25 * np.arange(duration_s * RATE_BPM // 60) * rr_ms / 1000
        return flowecg.run(pipeline, rr_ms + np.sqrt(2 * HF_MS2) * np.sin(phases), overrides=swap)
    heart = {"heart_rate_bpm": RATE_BPM, "pr_ms": PR_MS, "hf_ms2": HF_MS2, "lf_ms2": 0}
    if is_for_animals(pipeline):  # Longer intervals would be excluded.
        heart |= {"heart_rate_bpm": 240, "pr_ms": 110, "qtc_ms": 300}
    source = {"duration_s": duration_s, "fs": 250, "leads": 1, "episodes": [], "ectopic_share": 0}
    if any(node["use"].startswith("sensors.") for node in nodes.values()):
        source |= {"leads": "chair", "moving_share": 0, "fault_share": 0}
    ecg = {"use": "source.simulator", "with": source | heart}
    return flowecg.run(pipeline, overrides={"ecg": ecg, **swap})


def median_pr_ms(result):
    if "parameters" in result:
        return np.nanmedian(result["parameters"]["pr_ms"])
    waves = result["waves"]
    return 1000 * np.nanmedian(waves["qrs_on"] - waves["p_on"]) / waves.fs


def check_animal_rate(pipeline, place, name):
    """A detector that is made only for humans may give no rate, but never a wrong one."""
    lead = synthetic_ecg(duration_s=40, fs=250)[0].lead()
    result = flowecg.run(pipeline, lead, fs=8 * 250, overrides={f"{place}.use": name})
    rate_bpm = result.summary["heart_rate_bpm"]
    if rate_bpm is not None or "max_rate_bpm" in catalogue.entry(name).schema["properties"]:
        assert rate_bpm == pytest.approx(8 * RATE_BPM, rel=0.03)


def test_every_role_has_alternatives_and_a_place():
    assert {each.values[1] for each in SWAPS} == set(ROLES)


@pytest.mark.parametrize(("pipeline", "role", "place", "name"), SWAPS)
def test_a_swap_gives_a_true_result(pipeline, role, place, name):
    if package := getattr(installed().node(name), "module", None):
        pytest.importorskip(package)
    if role == "detector" and is_for_animals(pipeline):
        check_animal_rate(pipeline, place, name)
        return
    duration_s = SPECTRUM_S if role == "spectrum" else SHORT_S
    result = simulated(pipeline, duration_s, {f"{place}.use": name})
    if role == "detector":
        assert result.summary["heart_rate_bpm"] == pytest.approx(RATE_BPM, abs=2)
    elif role == "spectrum":
        # The sine wave lies in a human's HF band, and in a mouse's LF band.
        power_ms2 = np.nansum([result["hrv"][band][0] for band in ("lf_ms2", "hf_ms2")])
        assert power_ms2 == pytest.approx(HF_MS2, rel=0.2)
    else:
        assert median_pr_ms(result) == pytest.approx(PR_MS, abs=25)
