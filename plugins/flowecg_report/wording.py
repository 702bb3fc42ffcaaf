"""Names and figures as a reader would say them."""

import math
from numbers import Real
from typing import Any

from flowecg import words_and_unit
from flowecg_report.page import shown

CLASS_NAMES = {
    "N": "normal",
    "S": "supraventricular",
    "V": "ventricular",
    "F": "fusion",
    "P": "paced",
    "Q": "unreadable",
}


def figure_text(name: str, value: Any) -> str:
    """A value with the unit that its name carries."""
    if value is None or shown(value) == "":
        return "not measured"
    if name.endswith("_share") and isinstance(value, Real):
        return f"{value:.1%}"
    return f"{shown(value)} {words_and_unit(name)[1]}".strip().replace(" %", "%")


def capitalised(text: str) -> str:
    return text[:1].upper() + text[1:]


def whole(value: float, unit: str = "") -> str:
    return f"{value:,.0f}{unit}" if math.isfinite(value) else "–"


def percent(share: float) -> str:
    return "<0.1%" if 0 < share < 0.001 else f"{share:.1%}"


def length(seconds: float) -> str:
    if seconds < 60:
        return f"{seconds:.1f} s"
    minutes, second = divmod(round(seconds), 60)
    return f"{minutes} min {second} s" if minutes < 60 else f"{minutes // 60} h {minutes % 60} min"
