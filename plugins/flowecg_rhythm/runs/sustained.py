"""Carries a label through a tachycardia that outlasts the classifier's memory of its onset."""

import numpy as np

from flowecg import Column, Samples, kernel
from flowecg_rhythm.beats.products import Floats

_N, _S, _V, _P, _Q = map(ord, "NSVPQ")
_ABRUPT = 0.85
"""An interval below this share of those before is no acceleration of the sinus node."""
_MEAN_BEATS, _STEADY = 8.0, 1.25
"""No interval of a tachycardia is so much longer than the mean of so many."""

WIDE_VOTE = _WIDE_CONFIDENCE = 0.5
_SLOWEST_V_MS, _SLOWEST_WIDE_MS = 600.0, 500.0
_FEWEST_VOTES, _MOST_OTHER_BEATS = 4.0, 2
_LEAST_CORRELATION, _CORRELATION_MARGIN = 0.6, 0.1
_CONDUCTED = 0.9
"""A beat that correlates so with the conducted ones in any lead is at most aberrant."""

_SLOWEST_S_MS, _FASTEST_SINUS_MS = 550.0, 400.0
_FEWEST_S, _FIRST_BEATS = 4, 32
_LONGEST_RR_MS = 10_000.0
_UNDONE, _AS_EARLY = 0.95, 1.08
_DOUBTFUL_BELOW, _SURE_FROM, _REMEMBERED_BEATS = 0.7, 0.8, 100


class VentricularTachycardia:
    """A run that began abruptly goes on while it stays fast and keeps its own shape.

    Without this its shape would become the dominant one, and its beats N.
    """

    def __init__(self) -> None:
        self._means: Floats | None = None
        self._state = np.array([np.inf, 0, 0, 0, 0, 0])

    def extend(
        self, labels: Column, confidence: Samples, rr_ms: Samples, shapes: Floats, votes: Samples
    ) -> Column:
        """Changes `labels` and `confidence`, and tells which beats carry on a tachycardia.

        `votes` is 1 for a beat that the classifier calls V, and `WIDE_VOTE` for a very wide one.
        """
        if self._means is None:
            self._means = np.zeros((2, *shapes.shape[1:]), np.float32)
        codes, shapes = labels.view(np.uint32), np.ascontiguousarray(shapes, np.float32)
        return _extend_v(codes, confidence, rr_ms, shapes, votes, self._means, self._state)


@kernel
def _extend_v(
    labels: Column,
    confidence: Samples,
    rr_ms: Samples,
    shapes: Floats,
    beat_votes: Samples,
    means: Floats,
    state: Samples,
) -> Column:
    """`means` are the shapes of the conducted beats and of the run."""
    conducted_ms, run_ms, run_confidence, beats, votes, others = state
    carried = np.zeros(len(labels), np.bool_)
    for beat in range(len(labels)):
        label, rr, shape = labels[beat], rr_ms[beat], shapes[beat]
        like_conducted = like_run = most_like_conducted = 0.0
        for lead in range(len(shape)):
            in_lead = 0.0
            for column in range(shape.shape[1]):
                in_lead += shape[lead, column] * means[0, lead, column]
                like_run += shape[lead, column] * means[1, lead, column]
            like_conducted += in_lead
            most_like_conducted = max(most_like_conducted, len(shape) * in_lead)
        is_on = votes >= _FEWEST_VOTES and run_ms < min(_SLOWEST_V_MS, _ABRUPT * conducted_ms)
        is_alike = like_run > max(like_conducted + _CORRELATION_MARGIN, _LEAST_CORRELATION)
        is_alike &= most_like_conducted < _CONDUCTED
        # The detector may have missed a beat.
        is_steady = rr < _STEADY * run_ms or abs(rr - 2 * run_ms) < (_STEADY - 1) * run_ms
        is_wide = beat_votes[beat] > 0 and like_conducted < _LEAST_CORRELATION and label != _P
        carried[beat] = is_on and (is_wide or (is_alike and is_steady and label != _P))
        if label == _V or carried[beat] or (is_wide and not rr >= _SLOWEST_WIDE_MS):
            if not beats:
                run_ms = _SLOWEST_V_MS
            beats, votes, others = beats + 1, votes + beat_votes[beat], 0.0
            step, mean = 1 / min(beats, _MEAN_BEATS), 1
            if carried[beat] and label != _V:
                labels[beat], confidence[beat] = _V, run_confidence
            else:
                own = confidence[beat] if label == _V else _WIDE_CONFIDENCE
                run_confidence += step * (own - run_confidence)
            if rr > 0:
                run_ms += step * (min(rr, _STEADY * run_ms) - run_ms)
        elif is_on and others < _MOST_OTHER_BEATS:
            others += 1
            continue
        else:
            beats = votes = 0.0
            if label == _Q or not rr > 0:
                continue
            conducted_ms, mean = rr if np.isinf(conducted_ms) else (3 * conducted_ms + rr) / 4, 0
        for lead in range(len(shape)):
            for column in range(shape.shape[1]):
                means[mean, lead, column] += (shape[lead, column] - means[mean, lead, column]) / 4
    state[0], state[1], state[2] = conducted_ms, run_ms, run_confidence
    state[3], state[4], state[5] = beats, votes, others
    return carried


class SupraventricularRuns:
    """A run of S beats begins abruptly, and then goes on while it stays fast and regular.

    The sinus node speeds up gradually, so S beats that do the same are N. So is a doubtful S in a
    person who has lately had no sure one, since it is more often sinus arrhythmia.
    """

    def __init__(self) -> None:
        self._state = np.array([np.nan, 0, 0, 0, 0, 0, 0, np.inf])

    def correct(
        self, labels: Column, confidence: Samples, rr_ms: Samples, s_intervals: Samples
    ) -> None:
        """Changes the first two. `s_intervals` is of each beat and the next two; NaN but for S."""
        is_even = s_intervals[:, 1:] >= _ABRUPT * s_intervals[:, :-1]
        _correct_s(
            labels.view(np.uint32), confidence, rr_ms, is_even[:, 0] & is_even[:, 1], self._state
        )


@kernel
def _correct_s(
    labels: Column, confidence: Samples, rr_ms: Samples, begins_even_run: Column, state: Samples
) -> None:
    """A stretch lasts from an abrupt shortening of the interval until that is undone."""
    previous_ms, before_ms, run_ms, beats, s_beats, is_sinus, was_v, since_sure = state
    for beat in range(len(labels)):
        rr, is_s = rr_ms[beat], labels[beat] == _S
        is_abrupt = rr < _ABRUPT * previous_ms and previous_ms < _LONGEST_RR_MS
        is_tachycardia = s_beats >= _FEWEST_S and run_ms < _SLOWEST_S_MS
        begins_anew = is_abrupt and beats > s_beats and not is_tachycardia
        begins_anew |= beats > _FIRST_BEATS and s_beats < _FEWEST_S
        if is_tachycardia and was_v and rr < 2 * run_ms:
            beats += 1  # The pause after a ventricular beat does not end it.
        elif beats and rr < min(_STEADY * run_ms, _UNDONE * before_ms) and not begins_anew:
            beats += 1
            run_ms += (rr - run_ms) / min(beats, _MEAN_BEATS)
        else:
            before_ms, run_ms, beats, s_beats = previous_ms, rr, 1.0 * is_abrupt, 0.0
            is_tachycardia = False
        is_third = beats == 3 and s_beats == 2 and rr < _AS_EARLY * previous_ms
        is_gradual = is_s and not beats and rr > _FASTEST_SINUS_MS
        is_sinus = 1.0 * (is_gradual and (is_sinus > 0 or begins_even_run[beat]))
        is_sure = confidence[beat] >= _SURE_FROM or s_beats >= _FEWEST_S
        since_sure = 0.0 if is_s and is_sure and not is_sinus else since_sure + 1
        is_expected = since_sure <= _REMEMBERED_BEATS
        if is_sinus:
            labels[beat] = _N
        elif labels[beat] == _N and (is_tachycardia or (is_third and is_expected)):
            labels[beat] = _S
        elif is_s and not is_expected and confidence[beat] < _DOUBTFUL_BELOW:
            labels[beat], confidence[beat] = _N, 1 - confidence[beat]
        # Its first beats are often aberrant, and then called V.
        is_aberrant = labels[beat] == _V and beats == s_beats + 1
        s_beats += (is_s or is_aberrant) and 0 < beats <= _FIRST_BEATS
        previous_ms, was_v = rr, 1.0 * (labels[beat] == _V)
    state[0], state[1], state[2] = previous_ms, before_ms, run_ms
    state[3], state[4], state[5], state[6] = beats, s_beats, is_sinus, was_v
    state[7] = since_sure
