"""Logistic models on a few measurements each. weights.md beside this file is their model card."""

import functools
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from flowecg import Samples
from flowecg_findings.resting.ecg import RestingEcg

WEIGHTS = Path(__file__).with_name("weights.npz")
INFERIOR_LEADS, REPOLARISATION_LEADS = "II III aVF", "I II V4 V5 V6"


def sokolow_lyon_mv(ecg: RestingEcg) -> float:
    return ecg.one("qrs_depth", "V1") + float(ecg("r_amplitude", "V5 V6").max())


def _log(values: ArrayLike, floor: float) -> Samples:
    return np.asarray(np.log(np.maximum(values, 0) + floor))


def _signed_log(values: ArrayLike, scale: float) -> Samples:
    return np.asarray(np.arcsinh(np.divide(values, scale)))


def _anterior(ecg: RestingEcg) -> Sequence[ArrayLike]:
    return (
        _log(ecg("early_r_amplitude", "V1 V2"), 0.02),
        _signed_log(ecg("q_ms", "V2"), 20),
        _signed_log(ecg("early_level", "V2 V3"), 0.03).mean(),
        _signed_log(ecg("t_amplitude", "aVL"), 0.1),
    )


def _inferior(ecg: RestingEcg) -> Sequence[ArrayLike]:
    return (
        _log(-ecg("q_amplitude", INFERIOR_LEADS), 0.05).mean(),
        _signed_log(ecg("q_ms", INFERIOR_LEADS), 20).mean(),
        _log(ecg("r_amplitude", "II"), 0.05),
        _signed_log(ecg("early_level", "III aVF"), 0.03).mean(),
    )


def _hypertrophy(ecg: RestingEcg) -> Sequence[ArrayLike]:
    return (
        sokolow_lyon_mv(ecg),
        ecg("r_amplitude", "I aVL"),
        _signed_log(ecg("t_amplitude", "I V6"), 0.1).mean(),
        _signed_log(ecg("st_level", "V5"), 0.1),
    )


def _st_t(ecg: RestingEcg) -> Sequence[ArrayLike]:
    leads = REPOLARISATION_LEADS
    return (
        _log(ecg("t_highest", leads), 0.05).mean(),
        _signed_log(ecg("st_level", leads), 0.03).mean(),
        (ecg("t_amplitude", leads) / (ecg("r_amplitude", leads) + 0.2)).clip(-0.1, 0.3).mean(),
    )


def _atrial(ecg: RestingEcg) -> Sequence[ArrayLike]:
    return (
        np.nan_to_num(ecg["fibrillation_log_odds"]),
        ecg["p_marked_share"],
        _log(ecg["irregularity"], 0.01),
        ecg["atrial_periodicity"],
        np.nan_to_num(np.tanh(ecg.one("p_amplitude", "II") / ecg["usual_height"] / 0.05)),
    )


def _reversal(ecg: RestingEcg) -> Sequence[ArrayLike]:
    """Swapped arms invert lead I and no chest lead, and so change the sign of each of these."""
    return (
        ecg["qrs_likeness"],
        ecg["st_t_likeness"],
        (ecg("r_amplitude", "I") - ecg("qrs_depth", "I")) / ecg("qrs_amplitude", "I"),
        np.tanh(ecg("early_level", "I") / ecg["usual_height"] / 0.05),
        np.nan_to_num(np.tanh(ecg("p_amplitude", "I") / ecg["usual_height"] / 0.04)),
    )


MODELS: dict[str, Callable[[RestingEcg], Sequence[ArrayLike]]] = {
    "anterior": _anterior,
    "inferior": _inferior,
    "hypertrophy": _hypertrophy,
    "st_t": _st_t,
    "atrial": _atrial,
    "reversal": _reversal,
}


def inputs(model: str, ecg: RestingEcg) -> Samples:
    return np.hstack(MODELS[model](ecg))


def probability(model: str, ecg: RestingEcg) -> float:
    """Rounded as it is printed. NaN if a measurement is missing."""
    log_odds = (np.append(inputs(model, ecg), 1) * _weights()[model]).sum()
    return round(float(0.5 + 0.5 * np.tanh(log_odds / 2)), 2)


@functools.cache
def _weights() -> dict[str, Samples]:
    with np.load(WEIGHTS, allow_pickle=False) as stored:
        return dict(stored)
