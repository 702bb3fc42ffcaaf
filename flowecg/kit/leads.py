"""The standard leads: their names, and the axis that they give."""

import re

import numpy as np

from flowecg.kit.payloads import Samples

STANDARD_LEADS = ("I", "II", "III", "aVR", "aVL", "aVF", "V1", "V2", "V3", "V4", "V5", "V6")
GLOBAL_CHANNEL = "global"
"""The `channel` of a row of waves or parameters that stands for all leads together."""
LEAD_PATTERN = r"i{1,3}|av[rlf]|v[1-9]r?"
"""A regular expression for a lead's name in lower case, with the right and posterior leads."""

_NAMED_LEAD = re.compile(
    rf"(?:^|[^a-z0-9])(?:lead|ecg|ekg|ml|d)?({LEAD_PATTERN}|(?<=d)[123])(?![a-z0-9])"
)


def standard_lead(channel: str) -> str | None:
    """The lead that a name such as `AVF`, `MLII`, `DII`, `D2` or `Lead II` stands for, or None."""
    folded = channel.strip().casefold()
    found = _NAMED_LEAD.findall(folded)
    # A derivation such as V2-V1 is neither of its leads, and -aVR is not aVR.
    if len(found) != 1 or folded.startswith("-"):
        return None
    name: str = found[0]
    return "I" * int(name) if name.isdecimal() else name.upper().replace("AV", "aV")


def frontal_axis(in_i: Samples | float, in_avf: Samples | float) -> Samples:
    """The angle in degrees from lead I toward aVF, which as an augmented lead is √3/2 in size."""
    return np.asarray(np.degrees(np.arctan2(in_avf * 2 / np.sqrt(3), in_i)))


def is_inverted_avr(channel: str) -> bool:
    """Whether it is -aVR, which the Cabrera order has in place of aVR."""
    return channel.strip().casefold() in ("-avr", "−avr")
