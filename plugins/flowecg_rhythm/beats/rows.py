"""A beat in one lead as a row of numbers. Clusters keep the running mean of each column."""

import numpy as np

from flowecg import Column
from flowecg_rhythm.beats.intervals import Pauses, Timing
from flowecg_rhythm.beats.products import Floats, log_ratio
from flowecg_rhythm.beats.waveforms import COMPARED, DRIFT, P_BOTH, QRS_AREA, T_AREA, Waveforms

# A row holds the coefficients, the P wave under two weights, and then the measures.
_P_COLUMNS = P_BOTH.stop - P_BOTH.start
WEIGHTED_P = {
    "on_time": slice(COMPARED, COMPARED + _P_COLUMNS),
    "late": slice(COMPARED + _P_COLUMNS, COMPARED + 2 * _P_COLUMNS),
}
_MEASURES = (
    *Timing._fields,
    *("late_rr", "rr_squared", "votes", "centre_shift"),
    *("qrs_energy", "p_energy", "near_p_energy", "noise", "drift", "spike", "spike_contrast"),
    *("width", "skew", "sharpness", "discordance", "t_size"),
    *Pauses._fields,
)
_FIRST_MEASURE = WEIGHTED_P["late"].stop
COLUMNS = _FIRST_MEASURE + len(_MEASURES)
COLUMN = {name: _FIRST_MEASURE + index for index, name in enumerate(_MEASURES)}
PAUSES = slice(COLUMNS - len(Pauses._fields), COLUMNS)

_NARROW_S = 0.03
_FAST_RR = 0.75
"""As a share of 0.8 s."""


def with_beats(rows: Floats, waveforms: Waveforms, timing: Timing, pauses: Pauses) -> Floats:
    """`rows`, at least one, and a row for each new beat. The last row's pause is not known yet."""
    joined = np.empty((len(rows) + len(timing.rr), COLUMNS), np.float32)
    joined[: len(rows)], new = rows, joined[len(rows) :]
    new[:, :COMPARED] = waveforms.coefficients[:, :COMPARED]
    p_waves = waveforms.coefficients[:, P_BOTH].copy()
    for weight, columns in WEIGHTED_P.items():
        new[:, columns] = np.einsum("ij,i->ij", p_waves, getattr(timing, weight))
    measures = _measure(waveforms, timing)
    stacked = np.array([measures[name] for name in _MEASURES[: len(measures)]], np.float32)
    new[:, _FIRST_MEASURE : PAUSES.start] = stacked.T
    joined[len(rows) - 1 : -1, PAUSES], joined[-1, PAUSES] = np.array(pauses).T, 0
    return joined


def measures_of(rows: Floats) -> dict[str, Floats]:
    return dict(zip(_MEASURES, rows[:, _FIRST_MEASURE:].T.copy(), strict=True))


def _measure(waveforms: Waveforms, timing: Timing) -> dict[str, Column]:
    waves, energies = waveforms.coefficients, waveforms.energies
    qrs = energies["qrs"]
    size = np.sqrt(qrs)
    narrowness = _NARROW_S / np.maximum(waveforms.width_s, 0.8 * _NARROW_S)
    slowness = np.minimum(np.exp(timing.rr) / _FAST_RR, 1)
    return timing._asdict() | {
        "late_rr": timing.late * timing.rr,
        "rr_squared": timing.rr * timing.rr,
        # The conducted shape is the one that is common, on time, narrow and not fast.
        "votes": waveforms.readable * timing.on_time * (narrowness * slowness) ** 3,
        "centre_shift": waveforms.centre_shift,
        **{f"{part}_energy": energies[part] for part in ("qrs", "p", "near_p")},
        "noise": log_ratio(energies["noise"], qrs, floor=1e-4),
        "drift": log_ratio(np.abs(waves[:, DRIFT]), size, floor=0.03),
        "spike": log_ratio(waveforms.spike, size, floor=0.02),
        "spike_contrast": log_ratio(waveforms.spike, waveforms.roughness),
        "width": np.log(waveforms.width_s / _NARROW_S),
        "skew": waveforms.skew,
        "sharpness": log_ratio(energies["slope"], qrs),
        "discordance": np.arcsinh(100 * waves[:, QRS_AREA] * waves[:, T_AREA] / qrs),
        "t_size": log_ratio(energies["t"], qrs),
    }
