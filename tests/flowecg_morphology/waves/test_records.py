import numpy as np
import pytest
import wfdb

import flowecg
from flowecg.compare.scoring.waves import pool_wave_scores, read_wave_reference, score_waves
from flowecg_morphology.waves.delineator import delineate
from flowecg_morphology.waves.grid import POINTS
from training.delineator.strips import read_ludb

# The least F1 and the largest SD in ms.
TARGETS = {
    "p_on": (96, 16),
    "p_off": (96, 15),
    "qrs_on": (99.3, 10),
    "qrs_off": (99.3, 12),
    "t_off": (98, 22),
}


def validation_scores(headers, pipeline):
    return pool_wave_scores(
        [
            score_waves(
                read_wave_reference(header, "ii"),
                flowecg.run(pipeline, header, overrides={"ecg.channel": "ii"})["waves"],
            )
            for header in headers("ludb", "validation")
        ]
    )


def test_ludb_lead_ii_on_the_validation_part(headers):
    scores = validation_scores(headers, "waves")
    for point, (f1, sd_ms) in TARGETS.items():
        assert scores[point].f1 >= f1, point
        assert scores[point].jitter_ms <= sd_ms, point
        assert abs(scores[point].bias_ms) <= 6, point


def test_the_etri_pipeline_finds_the_waves_of_ludb(headers):
    scores = validation_scores(headers, "etri")
    assert min(scores[point].f1 for point in ("qrs_on", "qrs_off")) > 95
    assert min(scores[point].f1 for point in ("p_on", "p_off", "t_off")) > 75


@pytest.mark.parametrize(
    ("record", "least", "most"), [(100, 0.99, 1), (201, 0, 0.05), (221, 0, 0.05)]
)
def test_p_in_sinus_rhythm_and_not_in_fibrillation(data, record, least, most):
    path, length = str(data / "mitdb" / str(record)), 360 * 180
    labels = wfdb.rdann(path, "atr", sampto=length)
    beats = labels.sample[np.isin(labels.symbol, list("NVA"))]
    marks = delineate(wfdb.rdrecord(path, sampto=length).p_signal[:, 0], beats, 360)
    assert least <= np.isfinite(marks[:, POINTS.index("p_peak")]).mean() <= most


def test_global_intervals_agree_with_a_mortara_cart(data):
    pytest.importorskip("pydicom")
    result = flowecg.run(
        "waves", data / "devices" / "mortara_12lead.dcm", overrides={"delineate.global_marks": True}
    )
    rows = result["waves"].to_pandas().query("channel == 'global'")  # At 1000 Hz.
    assert (rows.qrs_on - rows.p_on).median() == pytest.approx(161, abs=15)
    assert (rows.qrs_off - rows.qrs_on).median() == pytest.approx(75, abs=20)
    assert (rows.t_off - rows.qrs_on).median() == pytest.approx(368, abs=25)


def test_training_reads_the_labels_that_scoring_reads(data):
    header = data / "ludb" / "1.hea"
    marks, waves = read_ludb(header)[1].marks, read_wave_reference(header, "ii").waves
    np.testing.assert_array_equal(marks[1:, :3], waves["p"])
    np.testing.assert_array_equal(marks[:, 3:5], waves["qrs"][:, ::2])
    np.testing.assert_array_equal(marks[:-1, 5:], waves["t"])
