"""The names of columns, figures and findings as a reader would say them."""

import re

_UNITS = {
    **{"_bpm": "bpm", "_ms": "ms", "_ms2": "ms²", "_mv": "mV", "_s": "s"},
    **{"_percent": "%", "_hz": "Hz", "_deg": "°", "_share": ""},
}
_ACRONYMS = re.compile(
    r"\b(sdnn|sdann|sdsd|rmssd|tinn|dfa|sd[12]|[vu]?lf|hf|rr|nn(?:50|xx)?|pr|qrs|qtc?|st|av|[av]f)\b"
)
_SPELLINGS = {"QTC": "QTc", "LF HF": "LF/HF", "NNXX": "NNxx", "pnn": "pNN"}


def words_and_unit(name: str) -> tuple[str, str]:
    """("QTc", "ms") for `qtc_ms`. The unit is empty for a share, and if the name has none."""
    suffix = next((each for each in _UNITS if name.endswith(each)), "")
    words = _ACRONYMS.sub(
        lambda found: found[0].upper(), name.removesuffix(suffix).replace("_", " ")
    )
    for written, spelt in _SPELLINGS.items():
        words = words.replace(written, spelt)
    return words, _UNITS.get(suffix, "")


def without_node_id(warning: str) -> str:
    """A warning of run.json, which begins with the id of its node, as a reader gets it."""
    return re.sub(r"^\w[\w.-]*: ", "", warning)
