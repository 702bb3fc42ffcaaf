"""The trainers of the detector and the quality networks, at a tiny effort on made ECG."""

import numpy as np
import pytest

pytest.importorskip("jax")
pytest.importorskip("optax")

from flowecg.compare.scoring.beats import Reference, score_beats
from flowecg.testing import synthetic_ecg
from flowecg_qrs.flow.lead import LeadDetector
from flowecg_qrs.flow.marks import NO_MARK
from flowecg_quality.seconds import describe
from training.detector import __main__ as detector
from training.detector.augment import SOURCES, draw_strip
from training.detector.records import Labelled, agreed_beats
from training.detector.timing import cut, retime
from training.readable import __main__ as readable
from training.readable.records import Stretch
from training.windows import __main__ as windows
from training.windows.examples import examples_of

FS = 250.0
SIGNAL, BEATS = synthetic_ecg(200, FS)
RECORD = Labelled("mitdb", SIGNAL.data, FS, Reference(BEATS["sample"]))
RECORDS = {name: [RECORD] for name in SOURCES}
NOISES = list(np.random.default_rng(0).normal(size=(5, 60_000)).cumsum(axis=1))


@pytest.mark.parametrize("seconds", [10, 200])
@pytest.mark.parametrize(("tempo", "speed"), [(0.7, 0.7), (2, 2), (3, 1), (3, 2)])
def test_labels_stay_on_the_r_peaks_at_any_tempo(tempo, speed, seconds):
    rng, end = np.random.default_rng(0), int(seconds * FS)
    beats = Reference(BEATS["sample"][BEATS["sample"] < end])
    strip = cut(rng, RECORD._replace(signal=SIGNAL.data[:end], reference=beats), 30)
    retime(rng, strip, tempo, speed, 1000.0)
    assert strip.interval_s == pytest.approx(np.nanmedian(BEATS["rr_ms"]) / 1000 / speed, rel=0.2)
    assert np.interp(strip.beats_s, strip.time_s, strip.values).min() > 0.7 * strip.values.max()


def test_leads_label_a_record_only_if_they_agree():
    lead = SIGNAL.lead()[:2500]
    agreed = agreed_beats(np.column_stack([lead, 2 * lead]), FS, ("qrs.refractory",))
    np.testing.assert_allclose(agreed.samples, BEATS["sample"][BEATS["sample"] < 2500], atol=2)
    shifted = np.column_stack([lead, np.roll(lead, 100)])
    assert len(agreed_beats(shifted, FS, ("qrs.refractory",)).samples) == 0


def test_a_short_fit_of_the_detector_finds_plain_beats():
    networks = detector.train(RECORDS, NOISES, 0.004, seed=0)
    marks = LeadDetector(FS, 1.0, networks).push(SIGNAL.lead(), False, True).sample
    assert score_beats(RECORD.reference, marks[marks != NO_MARK], FS).f1 > 95


def test_a_short_fit_of_the_windows_tells_right_beats_from_wrong():
    network, rng = windows.train(RECORDS, NOISES, 0.01, seed=0), np.random.default_rng(1)
    strips = [draw_strip(rng, RECORDS, NOISES) for _ in range(60)]
    parts = [examples_of(rng, strip, windows.shipped_networks()) for strip in strips]
    inputs, targets = windows.Examples.join(parts)
    assert network(inputs)[targets == 1].mean() > network(inputs)[targets == 0].mean() + 2


def test_a_short_fit_of_the_readable_seconds_tells_loud_noise_from_faint():
    whole = [Stretch(SIGNAL.lead(), FS, 0, 200)]
    sources = ("holter", "bedside", "episodes", "alarms")
    stretches = dict.fromkeys(sources, whole) | {"artefacts": [Stretch(NOISES[0], FS, 0, 200)]}
    network = readable.train(stretches, NOISES, 0.01, seed=0)
    noise = np.random.default_rng(1).normal(size=5000)
    faint, loud = (
        network(describe(SIGNAL.lead()[:5000] + size * noise, 0, FS, 0, 20).features).mean()
        for size in (0.1, 2)
    )
    assert faint < 0 < loud
