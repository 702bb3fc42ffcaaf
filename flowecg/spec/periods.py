"""How often a live run calls each step. A call costs about as much for a packet as for seconds."""

import math
from collections.abc import Callable, Iterable, Mapping
from typing import TYPE_CHECKING

from flowecg.kit.findings import Alerts
from flowecg.kit.node import Node

if TYPE_CHECKING:
    from flowecg.spec.plan import Link, Step

PERIODS_S = (0.0, 1.0, 2.0, 4.0, 8.0, 16.0)
"""Each divides the next, so the waits along a path do not add up."""
_NEVER_HELD_S = 2.0
_ROUNDING_S = 0.03
"""By so much a node may be later than it says, since it counts in samples."""
_OFFSET_S = 2 * _ROUNDING_S
"""Calls come this long after a multiple of the period, and so find whole seconds complete."""


def periods_of(
    nodes: Mapping[str, tuple["Step", Node]],
    lag_s: Callable[["Link"], float],
    results: Iterable["Link"],
) -> dict[str, float]:
    """For each step, the longest period that all results drawn from it can afford.

    A result is one of `results`, or goes to a sink or a node that takes alerts. Those two run
    whenever they have news.
    """
    periods_s = dict.fromkeys(nodes, PERIODS_S[-1])

    def limit(link: "Link", wait_s: float) -> None:
        if link.step in periods_s:
            allowed_s = max(each for each in PERIODS_S if each <= max(wait_s, 0))
            periods_s[link.step] = min(periods_s[link.step], allowed_s)

    def stated_s(link: "Link") -> float | None:
        return nodes[link.step][1].gather_s if link.step in nodes else None

    def affords_s(link: "Link") -> float:
        if (gather_s := stated_s(link)) is not None:
            return gather_s
        return lag / 2 if (lag := round(lag_s(link), 3)) > _NEVER_HELD_S else 0.0

    for link in results:
        limit(link, affords_s(link))
    for step, node in reversed(list(nodes.values())):
        ports = node.ports()
        if ports.outputs and not any(issubclass(e.type, Alerts) for e in ports.inputs.values()):
            for link in step.links():
                limit(link, max(periods_s[step.id], stated_s(link) or 0.0))
            continue
        periods_s[step.id] = 0.0
        for link in step.links():
            limit(link, min(affords_s(link), math.inf if node.gather_s is None else node.gather_s))
    return periods_s


def next_call_s(time_s: float, period_s: float) -> float:
    """When a step with this period gives what it could have given at `time_s`."""
    if not period_s or math.isinf(time_s):
        return time_s
    return math.ceil((time_s - _ROUNDING_S) / period_s - 1e-9) * period_s + _ROUNDING_S


def longest_period_due_s(from_s: float, to_s: float) -> float:
    """Steps with this period or a shorter one run on the packet between these times."""
    due_s = 0.0
    for period_s in PERIODS_S[1:]:
        if (from_s - _OFFSET_S) // period_s == (to_s - _OFFSET_S) // period_s:
            break
        due_s = period_s
    return due_s
