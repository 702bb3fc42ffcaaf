"""Spans from an input's markers, as in `markers:rest..task,stimulus+30s`."""

import bisect
import fnmatch
import math
import re
from collections.abc import Callable, Iterator, Sequence

from flowecg import Annotation, InputError
from flowecg_hrv.segment_files import Segment

PREFIX = "markers:"
_LENGTH = re.compile(r"(.+)\+\s*(\d{1,9}(?:\.\d+)?)\s*(s|min|)")
_LISTED = 30
_EXAMPLE = f"Write --segments {PREFIX}FIRST..LAST, or {PREFIX}NAME+60s."


def from_markers(
    rules: str, markers: Sequence[Annotation], warn: Callable[[str], None]
) -> list[Segment]:
    """The spans of all the rules, which commas separate, in the order of time."""
    markers = sorted(markers, key=lambda each: each.start_s)
    segments = []
    for rule in map(str.strip, rules.split(",")):
        name, is_named, rest = rule.partition("=")
        if not is_named or _matching(re.split(r"\.\.|\+", rule)[0], markers):
            name, rest = "", rule
        for each in _spans(rest.strip(), markers, warn):
            segments.append(each._replace(name=name.strip() or each.name))
    return sorted(segments, key=lambda each: each.start_s)


def from_durations(markers: Sequence[Annotation], holder: str) -> list[Segment]:
    """The markers that have a duration."""
    segments = [
        Segment(each.name, each.start_s, each.end_s)
        for each in markers
        if each.end_s is not None and each.end_s > each.start_s
    ]
    if not segments:
        advice = _EXAMPLE if markers else "Give the segments in a CSV file of name,start_s,end_s."
        raise InputError(
            f"{holder} has no annotation with a duration. {_listing(markers)} {advice}"
        )
    return segments


def _listing(markers: Sequence[Annotation]) -> str:
    names = [repr(name) for name in dict.fromkeys(each.name for each in markers)]
    if not names:
        return "It has no markers."
    return f"Its markers are {', '.join(names[:_LISTED])}{', ...' if names[_LISTED:] else '.'}"


def _spans(
    rule: str, markers: Sequence[Annotation], warn: Callable[[str], None]
) -> Iterator[Segment]:
    is_plain = bool(_matching(rule, markers))  # A marker's own name may look like a rule.
    if not is_plain and ".." in rule:
        first, _, last = map(str.strip, rule.partition(".."))
        starts = _found(first, markers) if first else [Annotation("start", 0.0)]
        ends_s = [each.start_s for each in _found(last, markers)] if last else [math.inf]
        for each in starts:
            if (end_s := _next_s(ends_s, each.start_s)) < math.inf or not last:
                yield Segment(each.name, each.start_s, end_s)
            else:
                warn(f"no {last!r} follows {each.name!r} at {each.start_s:g} s; it is left out.")
    elif not is_plain and (match := _LENGTH.fullmatch(rule)):
        length_s = float(match[2]) * (60 if match[3] == "min" else 1)
        for each in _found(match[1], markers):
            yield Segment(each.name, each.start_s, each.start_s + length_s)
    else:
        times_s = [each.start_s for each in markers]
        for each in _found(rule, markers):
            yield Segment(each.name, each.start_s, each.end_s or _next_s(times_s, each.start_s))


def _next_s(times_s: Sequence[float], after_s: float) -> float:
    place = bisect.bisect_right(times_s, after_s)
    return times_s[place] if place < len(times_s) else math.inf


def _found(name: str, markers: Sequence[Annotation]) -> list[Annotation]:
    if not (found := _matching(name.strip(), markers)):
        raise InputError(
            f"the input has no marker {name.strip()!r}. {_listing(markers)} {_EXAMPLE}"
        )
    return found


def _matching(wanted: str, markers: Sequence[Annotation]) -> list[Annotation]:
    """By the exact name; else in any case and spacing, with `*`, and without a type before `/`."""
    if exact := [each for each in markers if each.name == wanted]:
        return exact
    pattern = _loose(wanted).replace("[", "[[]")
    names = {
        name
        for name in {each.name for each in markers}
        for form in (name, name.partition("/")[2] or name)
        if fnmatch.fnmatchcase(_loose(form), pattern)
    }
    return [each for each in markers if each.name in names]


def _loose(name: str) -> str:
    return "".join(name.casefold().split())
