"""The QRS shapes of bundle branch block, whatever their width."""

import numpy as np

from flowecg import Column
from flowecg_findings.windows import WindowRows

_LATE_R_IN_V1_MS = 50.0
_LATE_LATERAL_R_MS = 60.0
_WIDE_S_MS = 40.0
_LARGEST_Q_SHARE = 0.1


def has_right_shape(windows: WindowRows) -> Column:
    """The right ventricle comes last: a late, dominant R in V1, and a wide S after an early R."""
    figure = windows.in_lead
    is_late = figure("r_peak_time_ms", "V1") > _LATE_R_IN_V1_MS
    is_dominant = figure("r_amplitude", "V1") >= figure("qrs_depth", "V1")
    has_wide_s = [
        (figure("s_ms", lead) > _WIDE_S_MS) & (figure("r_peak_time_ms", lead) <= _LATE_LATERAL_R_MS)
        for lead in ("I", "V6")
    ]
    return np.asarray(is_late & is_dominant & np.any(has_wide_s, axis=0))


def has_left_shape(windows: WindowRows) -> Column:
    """The left ventricle comes last: down in V1, and up in I and V6 with a late R and no Q."""
    figure = windows.in_lead
    is_down = figure("qrs_depth", "V1") > 2 * figure("r_amplitude", "V1")
    is_up = [figure("qrs_area", lead) > 0 for lead in ("I", "V6")]
    lacks_q = [
        -figure("q_amplitude", lead) < _LARGEST_Q_SHARE * figure("r_amplitude", lead)
        for lead in ("I", "V6")
    ]
    is_late = [
        figure("r_peak_time_ms", lead) > _LATE_LATERAL_R_MS for lead in ("I", "aVL", "V5", "V6")
    ]
    return np.asarray(is_down & np.all(is_up, 0) & np.any(lacks_q, 0) & np.any(is_late, 0))
