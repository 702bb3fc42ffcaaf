"""How often a live run calls each step. A call costs about as much for a packet as for seconds."""

import math
from collections.abc import Callable, Iterable, Mapping
from typing import TYPE_CHECKING

from flowecg.kit.node import Node

if TYPE_CHECKING:
    from flowecg.spec.plan import Link, Step

PERIODS_S = (0.0, 1.0, 2.0, 4.0, 8.0, 16.0)
"""Each divides the next, so a step that runs finds that those before it have just run."""
_NEVER_HELD_S = 2.0
_ROUNDING_S = 0.03
"""By so much a node may be later than it says, since it counts in samples."""


def periods_of(
    nodes: Mapping[str, tuple["Step", Node]],
    lag_s: Callable[["Link"], float],
    results: Iterable["Link"],
) -> dict[str, float]:
    """For each step, the longest period that all results drawn from it can afford.

    A result is one of `results`, or goes to a sink or a collector of alerts. Those two take
    whatever comes at once.
    """
    periods_s = dict.fromkeys(nodes, PERIODS_S[-1])

    def limit(link: "Link", wait_s: float) -> None:
        if link.step in periods_s:
            allowed_s = max(each for each in PERIODS_S if each <= max(wait_s, 0))
            periods_s[link.step] = min(periods_s[link.step], allowed_s)

    def affords_s(link: "Link") -> float:
        if link.step in nodes and (stated_s := nodes[link.step][1].gather_s) is not None:
            return stated_s
        return lag / 2 if (lag := round(lag_s(link), 3)) > _NEVER_HELD_S else 0.0

    for link in results:
        limit(link, affords_s(link))
    for step, node in reversed(list(nodes.values())):
        if node.ports().outputs and not getattr(node, "collects_alerts", False):
            for link in step.links():
                limit(link, periods_s[step.id])
            continue
        periods_s[step.id] = 0.0
        for link in step.links():
            limit(link, min(affords_s(link), math.inf if node.gather_s is None else node.gather_s))
    return periods_s


def next_call_s(time_s: float, period_s: float) -> float:
    """When a step with this period gives what it could have given at `time_s`."""
    if not period_s or math.isinf(time_s):
        return time_s
    return math.ceil((time_s + _ROUNDING_S) / period_s) * period_s - _ROUNDING_S
