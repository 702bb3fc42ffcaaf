"""Each compiled loop of the detector against a plain version of it."""

from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.interpolate import CubicHermiteSpline
from scipy.ndimage import maximum_filter1d, uniform_filter1d

from flowecg import Perceptron
from flowecg.testing import synthetic_ecg
from flowecg_qrs.flow import candidates as peaks
from flowecg_qrs.flow import decision, templates
from flowecg_qrs.flow.evidence import CandidateSelector, waveform_inputs
from flowecg_qrs.flow.fusion import Fusion
from flowecg_qrs.flow.lead import CandidateScorer, Scanner, Verdicts
from flowecg_qrs.flow.marks import NO_MARK, Marker
from flowecg_qrs.flow.network import shipped_networks
from flowecg_qrs.flow.traces import HUM_LEAK, REACH, compute_traces, design_filters
from flowecg_qrs.flow.working_rate import WORKING_HZ, Downsampler

FS = 250.0
NETWORKS = shipped_networks()._asdict()
NOTHING = np.empty(0, np.float32)


def white(count, seed=0):
    return np.random.default_rng(seed).normal(size=count)


def plain_network(network, inputs):
    (weights1, bias1), (weights2, bias2), (weights3, bias3) = network.layers
    hidden = np.maximum(np.maximum(inputs @ weights1 + bias1, 0) @ weights2 + bias2, 0)
    return (hidden @ weights3 + bias3)[..., 0]


def plain_band(smooth, taps):
    return np.convolve(smooth, np.concatenate([-taps[::-1], [0], taps]), "same")


def sigmoid(log_odds):
    return 1 / (1 + np.exp(-log_odds))


@pytest.fixture(scope="module")
def scanned():
    lead = synthetic_ecg(40, FS)[0].lead()
    return Scanner(FS).push(lead + 0.25 * white(len(lead)), False, True)


@pytest.mark.parametrize("fs", [50.0, 125.0, 200.0, 250.0, 360.0, 1000.0])
def test_slopes_are_differences_of_pooled_and_interpolated_samples(fs):
    lead, downsampler = white(1000), Downsampler(fs)
    step, pool, hz = downsampler.rate
    slopes = downsampler.push(lead, False, NOTHING)
    values = CubicHermiteSpline(np.arange(1000), lead, np.gradient(lead))(
        np.arange(0, 999.001, step)
    )
    sums = values[: len(slopes) * pool].reshape(-1, pool).sum(axis=1)
    assert hz == pytest.approx(fs / step / pool)
    np.testing.assert_allclose(slopes[5:], np.diff(sums)[4:], atol=1e-5)


@given(st.sampled_from([75.0, 128.0, 300.0, 500.0]), st.lists(st.integers(0, 400), max_size=30))
def test_slopes_do_not_depend_on_the_pieces(fs, cuts):
    lead = np.where(white(400, 1) > 1, np.nan, white(400))
    lead[100:130] = np.nan
    downsampler = Downsampler(fs)
    pieces = [
        downsampler.push(piece, np.isnan(piece).any(), NOTHING)
        for piece in np.split(lead, sorted(cuts))
    ]
    np.testing.assert_array_equal(np.concatenate(pieces), Downsampler(fs).push(lead, True, NOTHING))


def test_traces_are_convolutions():
    slope, filters = white(600).astype(np.float32), design_filters(FS, 125.0, 1.0)
    smooth = np.convolve(slope, filters.notch, "same")
    band = plain_band(smooth, filters.band)
    pairs = (np.abs(band) + HUM_LEAK * np.abs(slope)).reshape(-1, 2).sum(axis=1)
    envelope = np.convolve(pairs, filters.envelope, "same")
    traces, inner = compute_traces(slope, filters), slice(REACH // 2, -REACH // 2)
    np.testing.assert_allclose(traces.smooth[inner], smooth[inner], atol=1e-5)
    np.testing.assert_allclose(traces.log_envelope[inner], np.log(envelope)[inner], atol=1e-5)


def test_candidates_and_their_features(scanned):
    traces, found = scanned
    heights = traces.log_envelope

    def over(first_block, blocks):
        return heights[4 * first_block :][: 4 * blocks : 2]

    tops = np.flatnonzero(heights == maximum_filter1d(heights, 2 * peaks.PEAK_SPACING + 1))
    tops = tops[(2 * tops >= peaks.BEFORE) & (2 * tops < len(traces.slope) - peaks.AFTER)]
    rivals = np.array([max(*over(at // 4 - 4, 4), *over(at // 4 + 1, 4)) for at in tops])
    expected = tops[heights[tops] >= rivals - peaks.MOST_BELOW_RIVAL]
    assert found.at.tolist() == (2 * expected).tolist()
    for at, row in zip(expected, found.features, strict=True):
        block, near = at // 4, slice(2 * at - 7, 2 * at + 9)
        smooth, travel = traces.smooth[near], np.abs(traces.smooth[near]).sum()
        sizes = [travel, abs(smooth.sum()) + travel / 20, np.abs(traces.slope[near] - smooth).sum()]
        plain = [
            *heights[at + np.array([-3, -5, -7, 3, 5, 7])],
            *(over(block + first, 4).max() for first in (-5, -9, 2, 4)),
            *(over(block + first, 16).max() for first in (-20, -36)),
            *(over(block + first, 8).mean() for first in (0, -8, -16, -24)),
            *np.log([*np.divide(sizes, 8), smooth @ smooth / travel]),
        ]
        np.testing.assert_allclose(row, np.clip(plain - heights[at], -5, 5), atol=1e-3)


@given(st.integers(0, 1000), st.integers(0, 200))
def test_the_waveform_network_gets_the_doubtful_and_more_after_doubt(seed, cut):
    rng = np.random.default_rng(seed)
    at, screened = rng.integers(30, 99, 200).cumsum(), rng.normal(0, 14, 200).astype(np.float32)
    is_doubtful, likely = (screened > -3.5) & (screened < 2.5), np.flatnonzero(screened > 0)
    is_doubtful[likely[1:][np.diff(at[likely]) < 44]] = True
    recent = np.convolve(np.append(np.ones(9), is_doubtful), np.ones(10), "valid")
    expected = np.flatnonzero((abs(screened) < 5) & (is_doubtful | (recent > 2)))
    selector = CandidateSelector()
    _, early = selector.sort(at[:cut], 0, screened[:cut])
    evidence, late = selector.sort(at[cut:] - 50, 50, screened[cut:])
    assert [*early, *(late + cut)] == expected.tolist()
    np.testing.assert_array_equal(evidence, np.where(screened[cut:] > 0, 7, -4.5))


def test_waveform_inputs(scanned):
    traces, found = scanned
    band = plain_band(traces.smooth, traces.band_taps)
    rows = waveform_inputs(traces, found, np.arange(len(found.at)))
    for at, height, features, row in zip(found.at, found.height, found.features, rows, strict=True):
        centre = at - 4 + np.abs(band[at - 4 : at + 6]).argmax()
        outline = traces.smooth[centre - 60 : centre + 60].cumsum()[3::4] / 4
        waveform = np.concatenate(
            [
                traces.smooth[centre - 26 : centre + 30],
                outline - outline[[10, 18]].mean(),
                (traces.slope - traces.smooth)[centre - 8 : centre + 8],
            ]
        ) * (2 * np.sign(band[centre]) / np.exp(height))
        envelope = np.concatenate(
            [
                traces.log_envelope[at // 2 - 30 : at // 2 + 31 : 2],
                found.surroundings.highest_of_2[at // 8 - 50 : at // 8 - 8 : 2],
                found.surroundings.mean_of_8[[at // 8 - 48, at // 8 - 36]],
            ]
        )
        waveform /= 1 + abs(waveform) / 4
        plain = [*waveform, *np.clip(envelope - height, -5, 5), *features]
        np.testing.assert_allclose(row, plain, atol=1e-4)


@pytest.mark.parametrize("name", sorted(NETWORKS))
def test_a_network_rounds_a_row_alike_in_any_batch(name):
    network = NETWORKS[name]
    inputs = white((200, len(network.layers[0][0]))).astype(np.float32)
    whole = network(inputs)
    np.testing.assert_allclose(whole, plain_network(network, inputs), rtol=1e-3, atol=1e-3)
    pieces = [network(piece) for piece in np.split(inputs, [0, 1, 4, 27, 90])]
    np.testing.assert_array_equal(np.concatenate(pieces), whole)


def test_templates(scanned):
    traces, found = scanned
    evidence = np.minimum(NETWORKS["screen"](found.features), 6)
    actual = np.zeros((len(evidence), templates.COMPARISON), np.float32)
    templates.ShapeMemory().compare(traces, found.at, evidence, actual)
    detrended = traces.smooth - uniform_filter1d(traces.smooth, 9)
    shapes, (log_sizes, weights, evidences) = np.zeros((5, 24)), np.zeros((3, 5))
    for at, own, row in zip(found.at, evidence, actual, strict=True):
        size = np.linalg.norm(detrended[at - 14 : at + 16])
        shifted = np.array([detrended[at - 14 + shift :][:24] for shift in range(7)]) / size
        products = shapes @ shifted.T / (np.linalg.norm(shapes, axis=1)[:, None] + 1e-9)
        correlations, larger = products.max(axis=1).clip(0), np.log(size) - log_sizes
        fits = np.where(weights > 0, correlations - templates.SIZE_PENALTY * abs(larger), -1)
        measures = np.column_stack(
            [correlations, larger.clip(-3, 3) * weights.any(), weights, evidences]
        )
        one, shift = fits.argmax(), products[fits.argmax()].argmax()
        np.testing.assert_allclose(row, measures[[one, weights.argmax()]].ravel(), atol=1e-3)
        if (probability := sigmoid(own)) < templates.LEAST_PROBABILITY:
            continue
        if fits[one] < templates.SAME_SHAPE:
            one, shift = weights.argmin(), 3
            weights[one] = 0
        rate = probability / (min(weights[one], templates.MEMORY_BEATS) + probability)
        for means, new in ((shapes, shifted[shift]), (log_sizes, np.log(size)), (evidences, own)):
            means[one] += rate * (new - means[one])
        weights *= 1 - templates.FORGETTING * probability
        weights[one] += probability
    assert weights.max() > 10


def test_decisions_follow_the_network_and_its_inputs_the_candidates(scanned):
    traces, found = scanned
    at, rows = CandidateScorer(NETWORKS["screen"], NETWORKS["waveform"]).push(traces, 0, found)
    inputs = np.full((len(at), decision.INPUTS), np.nan, np.float32)
    decided = decision.Decider(NETWORKS["decision"]).push(at, rows, at[-1] + 999, inputs)
    asked, reported = np.flatnonzero(~np.isnan(inputs[:, 0])), np.flatnonzero(decided.log_odds > 0)
    expected = plain_network(NETWORKS["decision"], inputs[asked])
    beats = np.union1d(reported, asked[expected > 0])  # Those kept back count for the rhythm.
    assert len(asked) > 40
    assert np.diff(at[beats]).min() >= decision.REFRACTORY
    is_present = asked > reported[4]
    np.testing.assert_allclose(decided.log_odds[asked[is_present]], expected[is_present], atol=1e-3)
    assert (decided.log_odds[asked] <= expected + 1e-3).all()
    for index in asked[asked > beats[2]]:
        earlier = beats[beats < index]
        *slots, rhythm = np.split(inputs[index], decision.PER_CANDIDATE * np.arange(1, 7))
        intervals = np.log(np.diff(at[earlier]) / WORKING_HZ)
        np.testing.assert_allclose(rhythm[:3], [min(len(earlier), 10), *intervals[:-3:-1]], 1e-5)
        spans = np.ceil((at - at[index]) / decision.RIVAL_SPAN)
        groups = [earlier[-1:], [index], *(np.flatnonzero(spans == span) for span in range(1, 5))]
        for slot, group in zip(slots, groups, strict=True):
            if not len(group):
                assert not slot.any()
                continue
            other = group[rows[group, decision.EVIDENCE].argmax()]
            plain = rows[other] - [rows[index, 0], decision.SURE_OTHER, *[0] * 10]
            timings = np.zeros(5)
            for side, apart in enumerate(abs(at[other] - at[[earlier[-1], index]]) / WORKING_HZ):
                if apart:
                    interval = np.log(min(apart, 4))
                    fit = 1 / (1 + 8 * abs(interval - rhythm[4]))
                    timings[2 * side : 2 * side + 2] = interval - rhythm[3], fit
            cycles = (at[other] - at[earlier[-1]]) / WORKING_HZ / np.exp(rhythm[4])
            timings[4] = (0.5 - abs(cycles - round(cycles))) * (cycles < 4.5)
            np.testing.assert_allclose(slot, [*plain, *timings], atol=1e-4)


@pytest.mark.parametrize("widths", [(decision.INPUTS, 40, 1), (decision.INPUTS, 32, 2), (7, 32, 1)])
def test_a_decision_network_of_other_widths_is_refused(widths):
    network = Perceptron((np.ones(shape), np.ones(shape[1])) for shape in pairwise(widths))
    with pytest.raises(ValueError, match="widths"):
        decision.Decider(network)


@pytest.mark.parametrize("polarity", [1, -1])
def test_a_mark_is_the_most_extreme_raw_sample(polarity):
    signal, beats = synthetic_ecg(20, FS)
    lead, scanner = polarity * signal.lead(), Scanner(FS)
    traces, _ = scanner.push(lead, False, True)
    at = beats["sample"] // 2 + np.arange(len(beats)) % 7 - 3
    marker, log_odds = Marker(FS, scanner.rate), np.ones(len(at), np.float32)
    marks = marker.mark(traces, scanner.origin, at, log_odds, lead[:999], lead[999:], 999)
    assert marks.tolist() == [
        r - 20 + signal.lead()[r - 20 : r + 20].argmax() for r in beats["sample"]
    ]


@given(st.integers(0, 1000))
def test_the_vote_is_a_weighted_sum(seed):
    rng, at = np.random.default_rng(seed), 100 * np.arange(1, 31)
    log_odds = rng.normal(0, 4, (3, 30)).astype(np.float32)
    uncertainty = rng.uniform(0, 0.3, (3, 30)).astype(np.float32)
    samples = np.where(log_odds > 0, 2 * at + np.arange(3)[:, None], NO_MARK)
    verdicts = [
        Verdicts(at, *columns) for columns in zip(log_odds, uncertainty, samples, strict=True)
    ]
    weights, last_beats, expected = np.zeros(3), np.full(3, -999), []
    for index, position in enumerate(at):
        has_beat = log_odds[:, index] > 0
        weights[has_beat], last_beats[has_beat] = (
            np.exp(-uncertainty[has_beat, index] / 0.12),
            position,
        )
        if (weights * (position - last_beats < 250)) @ log_odds[:, index].clip(-2.5, 6) > 0:
            may_mark = has_beat & (weights >= 0.3 * weights[has_beat].max())
            expected.append(samples[may_mark.argmax(), index])
    assert Fusion(3).push(verdicts, np.inf).tolist() == expected
