"""What the name and unit of a signal say about it."""

import re
import unicodedata
from enum import IntEnum

from flowecg import LEAD_PATTERN, standard_lead

_PREFIXED_LEAD = re.compile(
    rf"(?:(?:ecg|ekg|lead|ableitung|d[ée]rivation|derivaci[oó]n)[\s_:-]*)+({LEAD_PATTERN})"
    r"(?:\s*\(.*\))?",
    re.IGNORECASE,
)
_OTHER_LEAD = re.compile(r"v[xyz]?|-avr|(?:ml|mcl|mv|cm|cc|cs)\d+|mcl|(?:ll|la|ra)-(?:ll|la|ra)")
_INVERTED_AVR = re.compile(
    r"(?:(?:ecg|ekg|lead)[ _]*)?(?:(?:[-−–]|neg|minus)[ _]?avr|avr[ _]?(?:-|neg))", re.IGNORECASE
)
_ECG_WORD = re.compile("ecg|ekg|экг|екг|心電|心电|심전도|ele[ck]tro[ck]ardio|^lead(?!s? ?off)")
_OTHER_WORD = re.compile(
    r"(?<![a-z])(?:resp|status|pleth|ppg|spo2|sao2|acc|gyro|magn|temp(?!o|s)|marker|event|annot"
    r"|batt|quality|pulse|heart ?rate|breath|trigger|flag|label|imped|lead ?s? ?off|peak"
    r"|(?:hr|hrv|bpm|rr|rri|ibi|abp|art|bp|pap|cvp|icp|co2|eda|gsr|bvp|id|lo)(?![a-z]))"
)
# Shimmer calls its ECG chip "ECG_EMG", so these count only where no ECG is named.
_OTHER_BIOSIGNAL = re.compile(
    r"eeg|emg|eog|pcg|phono|steth|(?<![a-z])(?:audio|sound|snor|press|airflow|effort|ttl|sync)"
    r"|digital ?(?:in|out)|(?<![a-z])stim"
)
_EVENT_WORD = re.compile(r"(?<![a-z])(?:trig|mark|event|stim|ttl|sync|status|flag|digital)")
_INTERVAL_WORD = re.compile(
    r"(?<![a-z])(?:r ?r|rris?|rrs|ibis?|nni?|ppi|pp)(?![a-z])|interval|inter ?beat"
)
_RATE_NAME = re.compile(
    r"fs|sr|srate|sfreq|freq|frequency|hz|sampl(?:e|ing) ?(?:rate|freq|frequency)|ecg ?fs|fs ?ecg"
)
_TIME_WORD = re.compile(
    r"time|stamp|elapsed|epoch|clock|millis|micros(?!ie)|zeit|temps|tempo|tiempo|tijd|czas|время"
    r"|時間|時刻|时间|시간|(?<![a-z])(?:t|ts|tid|cas|aika|date|datum|since)(?![a-z])"
)

_SPELLINGS = {
    "V": "v volt volts",
    "mV": "mv mvolt mvolts millivolt millivolts мв",
    "uV": "uv μv uvolt uvolts μvolt μvolts microvolt microvolts mikrovolt mcv mkv мкв",
    "nV": "nv nanovolt nanovolts",
    "counts": "counts count adu adus adc lsb raw",
    "h": "h hr hrs hour hours",
    "min": "min mins minute minutes",
    "s": "s sec secs second seconds sek sekunden seg сек",
    "ms": "ms msec msecs millis millisec millisecond milliseconds мс",
    "us": "us μs usec μsec micros microsec microsecond microseconds",
    "ns": "ns nsec nanos nanosec nanosecond nanoseconds",
}
_UNITS = {word: unit for unit, words in _SPELLINGS.items() for word in words.split()}
VOLTAGES = ("V", "mV", "uV", "nV")
SECONDS_PER_UNIT = {"h": 3600.0, "min": 60.0, "s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9}
_NO_UNIT = ("", "unknown", "counts", "no_units", "none", "n/a", "-", "au", "a.u.", "nu")
_OTHER_UNITS = ("g", "mg", "m/s2", "m/s^2", "dps", "deg/s", "bpm", "%", "mmhg", "°c", "ohm")
_GARBLED_VOLTS = re.compile(r"[^A-Za-z\d\s]{1,6}[A-Za-z]?V")
_BRACKETED = re.compile(r"(.*?)\s*[\[(]([^\[\]()]{1,24})[\])]")
MAX_NAME_CHARS = 120


class SignalKind(IntEnum):
    """What a name and a unit say that a signal is."""

    OTHER = 0
    UNKNOWN = 1
    ECG = 2


def folded(text: str) -> str:
    """Lower-case words with single spaces: `ecgRaw_uV` gives `ecg raw uv`."""
    text = unicodedata.normalize("NFKC", text[:MAX_NAME_CHARS])
    text = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", text)
    return re.sub(r"[\W_]+", " ", text.casefold()).strip()


def known_unit(text: str) -> str | None:
    """The usual spelling of a unit of voltage or time, or of counts."""
    word = unicodedata.normalize("NFKC", text).strip(" '\"[]()").rstrip(".")
    return _UNITS.get(word.replace(" ", "").casefold())


def is_garbled_unit(unit: str) -> bool:
    """Whether it is a voltage whose prefix was lost to a wrong code page, such as `?V`."""
    return bool(_GARBLED_VOLTS.fullmatch(unit)) and not known_unit(unit)


def plain_unit(text: str) -> str:
    text = text.strip(" '\"[]()")
    return known_unit(text) or ("unknown" if text.casefold() in _NO_UNIT else text)


def plain_name(name: str) -> str:
    """`Lead II` and `ECG II` are `II`; any other name stays."""
    name = " ".join(name[:MAX_NAME_CHARS].split())
    if _INVERTED_AVR.fullmatch(name):
        return "-aVR"
    match = _PREFIXED_LEAD.fullmatch(name)
    return match[1] if match else name


def _any_unit(text: str) -> str | None:
    return known_unit(text) or (
        text if text.casefold() in _OTHER_UNITS or is_garbled_unit(text) else None
    )


def split_unit(heading: str) -> tuple[str, str]:
    """The name and unit in a heading such as `ecg [uV]`, `time_ms` or `millis`."""
    heading = unicodedata.normalize("NFKC", heading[:MAX_NAME_CHARS]).strip()
    if is_interval_name(heading) and (count := re.search("1024|sampl", heading.casefold())):
        return "RR", "1/1024s" if count[0] == "1024" else "samples"
    if (match := _BRACKETED.fullmatch(heading)) and (unit := _any_unit(match[2])):
        return plain_name(match[1]) or heading, unit
    if garbled := re.search(r"(?:[?\ufffd]+|(?<=[ _])[^\0-\x7fμ]{1,3})V$", heading):
        return plain_name(heading), garbled[0]
    words = folded(heading).split()
    unit = known_unit("".join(words[-2:])) or known_unit("".join(words[-1:]))
    # Alone or after "lead", V is a chest lead; HR is a heart rate.
    is_name = unit == "h" or (unit == "V" and words[-2:-1] in ([], ["lead"]))
    if is_name and not is_time_name(heading):
        unit = None
    if unit is None and "adc" in words:
        unit = "counts"
    return plain_name(heading), unit or "unknown"


def signal_kind(name: str, unit: str) -> SignalKind:
    words = folded(name)
    if _OTHER_WORD.search(words):
        return SignalKind.OTHER
    if _ECG_WORD.search(words) or _is_lead(name):
        return SignalKind.ECG
    if unit in VOLTAGES and _is_lead(words.rpartition(" ")[0]):
        return SignalKind.ECG
    may_be_voltage = unit in VOLTAGES or unit.casefold() in _NO_UNIT or is_garbled_unit(unit)
    if _OTHER_BIOSIGNAL.search(words) or not may_be_voltage:
        return SignalKind.OTHER
    return SignalKind.UNKNOWN


def _is_lead(name: str) -> bool:
    """Whether the name is a lead's and no more: `Channel I` and the pin `D2` may be anything."""
    name = re.sub(r"^mod\.? ?", "", name.casefold())
    is_standard = name.isalnum() and standard_lead(name) and not re.fullmatch(r"d\d", name)
    return bool(is_standard or _OTHER_LEAD.fullmatch(name))


def is_rate_name(name: str) -> bool:
    return bool(_RATE_NAME.fullmatch(folded(name).removesuffix(" hz")))


def is_interval_name(name: str) -> bool:
    words = folded(name)
    is_other = re.search("breath|resp|trig|(?<![a-z])stim|sampl(?:e|ing) (?:interval|rate)", words)
    return bool(_INTERVAL_WORD.search(words)) and not is_other


def is_event_name(name: str) -> bool:
    return bool(_EVENT_WORD.search(folded(name)))


def is_time_name(name: str) -> bool:
    words = folded(name)
    return bool(_TIME_WORD.search(words)) or (
        words != "hr" and known_unit(words) in SECONDS_PER_UNIT
    )
