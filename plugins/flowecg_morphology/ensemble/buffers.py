"""The beat buffer and the template of one lead: correlating, gating and averaging."""

import math
from typing import Any, NamedTuple

import numpy as np

from flowecg import Column, Indices, Samples, kernel

_RECENT_BEATS = 8
_FEWEST_TO_RETURN = 2
# A beat with up to this many times the usual noise power counts in full.
_NOISE_ALLOWANCE = 3.0
# The usual noise falls quickly and rises slowly, so that a burst does not become usual.
_NOISE_FALL, _NOISE_RISE = 1 / 4, 1 / 128
_LEAST_NOISE = 1e-3
# The row of `waveforms` after those of the template and its challenger: the last typical beat.
_PREVIOUS = 2

# All positions are indices of the template. Each `high` is the first index after the stretch.
BEAT = np.dtype(
    [
        ("sample", np.int64),
        ("origin", np.int64),  # Where index 0 of the template lies in the lead.
        ("low", np.int64),  # The stretch to average.
        ("high", np.int64),
        ("compared_low", np.int64),  # The stretch to correlate.
        ("compared_high", np.int64),
        ("correlation", np.float64),  # From here on, the results.
        ("template_beats", np.int64),
        ("atypical", np.bool_),
        ("gave_template", np.bool_),
        ("template_low", np.float64),
        ("template_high", np.float64),
    ],
    align=True,
)
_SHAPE = np.dtype(
    [
        ("low", np.int64),  # The stretch that has data.
        ("high", np.int64),
        ("recent_low", np.float64),  # The stretch that the last few beats reached, on average.
        ("recent_high", np.float64),
        ("count", np.int64),
        ("votes", np.int64),  # How many beats resembled it when it was chosen as the seed.
    ]
)
_STATE = np.dtype(
    [
        ("template", np.int64),  # Which of the two shapes is the template.
        ("challenger_run", np.int64),
        ("last_correlation", np.float64),
        ("next_due", np.int64),  # The sample from which the template is given again.
        ("usual_noise", np.float64),
    ]
)


class GateSettings(NamedTuple):
    """The averager's settings, with lengths in samples."""

    max_shift: int
    give_every: int
    memory_beats: float
    reseed_beats: float
    """Infinite if the template is never replaced."""
    min_correlation: float
    max_drop: float
    weigh_by_noise: bool


class Averager:
    """One lead's template, and the challenger that the beats it rejects are averaged into."""

    def __init__(self, width: int, settings: GateSettings) -> None:
        self._settings = np.array([settings], list(GateSettings.__annotations__.items()))[0]
        self._waveforms = np.zeros((_PREVIOUS + 1, width))
        self._depths = np.zeros((_PREVIOUS, width))
        self._shapes, self._state = np.zeros(_PREVIOUS + 1, _SHAPE), np.zeros(1, _STATE)
        self._state["last_correlation"] = np.nan

    def seed(self, waveform: Samples, low: int, votes: int) -> None:
        """Give the first beats something to be compared with. It does not enter the average."""
        self._waveforms[0, low : low + len(waveform)] = waveform
        shape = self._shapes[0]
        shape["low"], shape["high"], shape["votes"] = low, low + len(waveform), votes

    def add(self, lead: Samples, beats: Column) -> Samples:
        """Fills in the results of `beats`, an array of `BEAT`, and gives the templates due.

        A beat with nothing to average is not usable, and gets no correlation.
        """
        given = np.empty((len(beats), self._waveforms.shape[1]))
        memory = self._waveforms, self._depths, self._shapes, self._state
        count = _average_beats(lead, beats, self._settings, *memory, given)
        due = beats[beats["gave_template"]]
        return _within(given[:count], due["template_low"], due["template_high"])

    def template(self) -> tuple[Samples, int]:
        """The template as it stands, and the number of beats in it."""
        slot = self._state["template"]
        shape = self._shapes[slot]
        waveform = _within(self._waveforms[slot], shape["recent_low"], shape["recent_high"])
        return waveform[0], int(shape["count"][0])


def _within(waveforms: Samples, low: Samples, high: Samples) -> Samples:
    """What recent beats no longer reach, as the rate has risen, is out of date."""
    indices = np.arange(waveforms.shape[1]) + 0.5
    return np.where((indices > low[:, None]) & (indices <= high[:, None]), waveforms, np.nan)


def avoid_gaps(gaps: Indices, beats: Column, r_index: int, core: int, max_shift: int) -> None:
    """Narrow the stretches of `beats` to what stays clear of gaps at any shift.

    `gaps` are the lead's missing samples, with the one before its start and the one after its end.
    A beat needs `core` unbroken samples before R and twice as many after it, or is left empty.
    """
    following = gaps.searchsorted(beats["origin"] + r_index, "right").clip(1, len(gaps) - 1)
    before, after = gaps[following - 1] - beats["origin"], gaps[following] - beats["origin"]
    is_cut = (before >= np.maximum(r_index - core, beats["low"] - max_shift)) | (
        after <= np.minimum(r_index + 2 * core, beats["high"] + max_shift - 1)
    )
    for name in ("low", "compared_low"):
        beats[name] = np.maximum(beats[name], before + 1 + max_shift)
    for name in ("high", "compared_high"):
        beats[name] = np.minimum(beats[name], after - max_shift)
    beats["high"][is_cut] = 0


@kernel(fastmath=True)
def _moments(
    lead: Samples, origin: int, waveform: Samples, low: int, high: int
) -> tuple[float, float, float, float]:
    """The variance of a beat and of a waveform, their covariance, and their mean difference."""
    x = y = xx = yy = xy = 0.0
    first, other_first = lead[origin + low], waveform[low]
    for index in range(low, high):
        # Unsigned indices spare the test for wrapping around, so that the loop is vectorised.
        own = lead[np.uint64(origin + index)] - first
        other = waveform[np.uint64(index)] - other_first
        x, y, xx, yy, xy = x + own, y + other, xx + own * own, yy + other * other, xy + own * other
    count = high - low
    x, y = x / count, y / count
    return xx / count - x * x, yy / count - y * y, xy / count - x * y, x - y + first - other_first


@kernel
def _match(
    lead: Samples, beat: Any, waveform: Samples, shape: Any, wanted: float, max_shift: int
) -> tuple[float, int, float]:
    """A beat's correlation with a shape, the shift at which it has that, and its offset in level.

    Shifts are tried only if the correlation in place is below `wanted`.
    """
    low = shape.low if shape.low > beat.compared_low else beat.compared_low
    high = shape.high if shape.high < beat.compared_high else beat.compared_high
    best, best_shift, best_offset = 0.0, 0, 0.0
    for attempt in range(2 * max_shift + 2 if low < high else 0):
        shift = attempt - 1 - max_shift if attempt else 0
        own, other, both, offset = _moments(lead, beat.origin + shift, waveform, low, high)
        correlation = both / math.sqrt(own * other) if own * other > 0 else 0.0
        if attempt == 0 or correlation > best:
            best, best_shift, best_offset = correlation, shift, offset
        if attempt == 0 and correlation >= wanted:
            break
    return best if best < 1 else 1.0, best_shift, best_offset


@kernel(read_only=["lead"])
def _average_beats(
    lead: Samples,
    beats: Any,
    settings: GateSettings,
    waveforms: Samples,
    depths: Samples,
    shapes: Any,
    states: Any,
    given: Samples,
) -> int:
    """Gates and averages each beat. Gives the number of templates written to `given`."""
    state, written = states[0], 0
    gate, max_shift = settings.min_correlation, settings.max_shift
    for beat in beats:
        beat.template_beats = shapes[state.template].count
        if beat.high <= beat.low:
            continue
        slot, wanted = state.template, state.last_correlation - settings.max_drop
        wanted = wanted if wanted > gate else gate
        best, shift, offset = _match(lead, beat, waveforms[slot], shapes[slot], wanted, max_shift)
        state.last_correlation, is_typical = best, best >= wanted
        if best < gate:  # It is offered to the challenger.
            slot = 1 - slot
            best, shift, offset = _match(lead, beat, waveforms[slot], shapes[slot], gate, max_shift)

        shape, weight = shapes[slot], 1.0
        if best < gate:  # It resembles neither, and starts a new challenger.
            shape.count = shape.votes = state.challenger_run = shift = 0
        origin = beat.origin + shift
        if is_typical and settings.weigh_by_noise:
            weight = _noise_weight(
                lead, origin, beat, waveforms[_PREVIOUS], shapes[_PREVIOUS], state
            )
        if is_typical or slot != state.template:
            _absorb(
                lead,
                origin,
                offset,
                weight,
                beat,
                waveforms[slot],
                depths[slot],
                shape,
                settings.memory_beats,
            )
            state.challenger_run = 0 if is_typical else state.challenger_run + 1

        template = shapes[state.template]
        outnumbers = shape.count > template.count and shape.count > template.votes
        needed = settings.reseed_beats
        needed = _FEWEST_TO_RETURN if outnumbers and needed < math.inf else needed
        if slot != state.template and (template.high == 0 or state.challenger_run >= needed):
            state.last_correlation = best if template.high else 1.0
            state.template, state.challenger_run, state.next_due = slot, 0, 0
            state.usual_noise, is_typical = 0.0, True

        count = beat.template_beats = shapes[state.template].count
        beat.correlation, beat.atypical = state.last_correlation, not is_typical
        # A young template changes quickly, so it is also given at 1, 2, 4, 8, ... beats.
        if is_typical and (beat.sample >= state.next_due or count & (count - 1) == 0):
            for index in range(given.shape[1]):
                given[written, index] = waveforms[slot, index]
            beat.template_low, beat.template_high = shape.recent_low, shape.recent_high
            beat.gave_template, state.next_due = True, beat.sample + settings.give_every
            written += 1
    return written


@kernel
def _noise_weight(
    lead: Samples, origin: int, beat: Any, previous: Samples, reach: Any, state: Any
) -> float:
    """1, or less for a beat that differs unusually from the one before. Lasting change does not."""
    low = reach.low if reach.low > beat.compared_low else beat.compared_low
    high = reach.high if reach.high < beat.compared_high else beat.compared_high
    own, other, both, _ = _moments(lead, origin, previous, low, high)
    reach.low, reach.high = beat.compared_low, beat.compared_high
    for index in range(reach.low, reach.high):
        previous[np.uint64(index)] = lead[np.uint64(origin + index)]
    if high <= low:
        return 1.0
    noise = own + other - 2 * both
    noise = noise if noise > _LEAST_NOISE * own else _LEAST_NOISE * own
    usual = state.usual_noise if state.usual_noise > 0 else noise
    weight: float = _NOISE_ALLOWANCE * usual / noise if noise > _NOISE_ALLOWANCE * usual else 1.0
    pace = _NOISE_FALL if noise < usual else _NOISE_RISE
    state.usual_noise = usual + pace * (weight * noise - usual)
    return weight


@kernel
def _absorb(
    lead: Samples,
    origin: int,
    offset: float,
    weight: float,
    beat: Any,
    waveform: Samples,
    depth: Samples,
    shape: Any,
    memory_beats: float,
) -> None:
    """Average a beat, less its `offset`, into a shape. `depth` counts the beats in each sample."""
    if shape.count == 0:
        for index in range(len(depth)):
            depth[index] = 0.0
        shape.low, shape.high, offset = beat.low, beat.high, 0.0
    for index in range(beat.low, beat.high):
        at = np.uint64(index)
        held = depth[at] + weight
        depth[at] = held = held if held < memory_beats else memory_beats
        waveform[at] += weight * (lead[np.uint64(origin + index)] - offset - waveform[at]) / held
    shape.count += 1
    shape.low = beat.low if beat.low < shape.low else shape.low
    shape.high = beat.high if beat.high > shape.high else shape.high
    recent = shape.count if shape.count < _RECENT_BEATS else _RECENT_BEATS
    shape.recent_low += (beat.low - shape.recent_low) / recent
    shape.recent_high += (beat.high - shape.recent_high) / recent


def commonest_shape(shapes: Samples, rr_s: Samples, min_correlation: float) -> tuple[int, int]:
    """The row that the most rows resemble, and how many do.

    In a near tie, as in bigeminy, the shape that follows the longer intervals wins.
    """
    centred = shapes - shapes.mean(axis=1, keepdims=True)
    unit = centred / np.linalg.norm(centred, axis=1, keepdims=True)
    correlations = unit @ unit.T
    alike = correlations >= min_correlation
    support = alike.sum(axis=1)
    timed = alike & ~np.isnan(rr_s)
    lateness = (timed * np.nan_to_num(rr_s)).sum(axis=1) / np.maximum(timed.sum(axis=1), 1)
    tied = support >= max(support.max() - 1, min(support.max(), 2))
    family = alike[np.argmax(np.where(tied, lateness, -1))]
    return int(np.argmax(np.where(family, correlations[:, family].sum(axis=1), -np.inf))), int(
        family.sum()
    )
