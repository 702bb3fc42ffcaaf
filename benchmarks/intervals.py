"""A pooled figure with its 95% interval over patients, by the percentile bootstrap."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

import numpy as np

from flowecg import Samples
from training.manifest import record_of

_DRAWS = 2000


def with_interval(
    counts: Mapping[Path, Sequence[float]], figure: Callable[..., Samples], decimals: int = 1
) -> str:
    """Such as "98.2 (97.1-99.0)". `figure` takes the sum of each column of the records' `counts`.

    Patients are drawn with all their records, since beats of one patient are not independent.
    """
    _, patients = np.unique([record_of(each).patient for each in counts], return_inverse=True)
    rows = np.array(list(counts.values()), float)
    totals = np.zeros((patients.max() + 1, rows.shape[1]))
    np.add.at(totals, patients, rows)
    times_drawn = np.random.default_rng(0).multinomial(
        len(totals), np.full(len(totals), 1 / len(totals)), _DRAWS
    )
    with np.errstate(invalid="ignore", divide="ignore"):
        value, drawn = figure(*totals.sum(axis=0)), figure(*(times_drawn @ totals).T)
    if np.isnan(value):
        return "-"
    low, high = np.nanpercentile(drawn, [2.5, 97.5])
    return f"{value:.{decimals}f} ({low:.{decimals}f}-{high:.{decimals}f})"


def f1(true_positives: Samples, false_positives: Samples, false_negatives: Samples) -> Samples:
    """In percent."""
    return 200 * true_positives / (2 * true_positives + false_positives + false_negatives)


def percent(part: Samples, whole: Samples) -> Samples:
    return 100 * part / whole


def moments(errors: Samples) -> tuple[float, float, float]:
    """The counts of a record that `standard_deviation` takes."""
    return len(errors), float(errors.sum()), float(np.square(errors).sum())


def standard_deviation(count: Samples, total: Samples, squares: Samples) -> Samples:
    return np.sqrt(squares / count - (total / count) ** 2)
