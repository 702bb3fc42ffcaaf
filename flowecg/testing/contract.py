"""The contract of every node and of each role, as one call."""

import math
import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from flowecg.kit.formats import FileFormat
from flowecg.kit.payloads import Beats, Signal
from flowecg.testing.driving import NodeLike, case, plan_of
from flowecg.testing.roles import ROLES_WITH_INPUTS, RoleName, check_format, check_source
from flowecg.testing.samples import beats_on, synthetic_ecg
from flowecg.testing.streaming import MakeInputs, NodeUnderTest

File = str | os.PathLike[str]


def check_node(
    node: NodeLike | FileFormat | type[FileFormat],
    settings: Mapping[str, Any] | None = None,
    *,
    role: RoleName | None = None,
    channels: Sequence[str] = ("II",),
    inputs: MakeInputs | None = None,
    files: Sequence[File] | Mapping[Any, float | None] = (),
    rates_hz: Sequence[float] = (130.4, 250.0, 1000.0),
    duration_s: float = 20.0,
) -> None:
    """Check a node (a class, a name or a YAML path) or a file format; raises AssertionError.

    The node must give the same result for any chunking; survive empty chunks, no beats, gaps,
    a flat line and each rate; leave its input alone; give everything at the end; keep its state
    bounded; and lag no more than it declares.

    With `role`, it must also keep all of that role's contract, and can then replace the built-in
    node. Without, the role is told from its ports and outputs, and only the rules that protect
    results apply. The role `node` has no rules of its own.

    Ports for a signal, beats, `quality` and `waves` get those of a synthetic ECG with the given
    `channels`; for other ports, `inputs` makes the payloads from that ECG and its beats. A format
    reads the sample `files`: paths, or a mapping from each to the rate that it states, or None.
    """
    if isinstance(node, FileFormat) or (isinstance(node, type) and issubclass(node, FileFormat)):
        assert role in (None, "format"), f"a FileFormat cannot be a {role}"
        check_format(node() if isinstance(node, type) else node, files, settings or {})
        return
    plan = plan_of(node, settings)
    possible = ("source",) if plan.sources else tuple(ROLES_WITH_INPUTS)
    assert role in (None, "node", *possible), (
        f"this node cannot have the role {role!r}. Choose from: {', '.join(possible)}, node"
    )
    if plan.sources:
        check_source(plan.sources[0], duration_s, is_claimed=role == "source")
        return
    is_claimed = role in ROLES_WITH_INPUTS
    tested = NodeUnderTest(plan, inputs, fills_optional_ports=is_claimed)
    roles = [kind(tested, is_claimed) for n, kind in ROLES_WITH_INPUTS.items() if role in (None, n)]
    if is_claimed:
        roles[0].check_ports(plan.ports)
    for fs in rates_hz:
        with case(f"a plain ECG at {fs:g} Hz"):
            trial = tested.check(*synthetic_ecg(duration_s, fs, channels))
            roles = [each for each in roles if is_claimed or each.recognises(trial)]
            for each in roles:
                each.check_result(trial)
                each.check_plain(trial)
    signal, beats = synthetic_ecg(duration_s, rates_hz[len(rates_hz) // 2], channels)
    further = [made for each in roles for made in each.further_cases(signal, beats)]
    # Findings wait for their episode's end, which a slow rhythm puts off by any time.
    lenient = replace(tested, times_findings=False)
    for driver, cases in ((tested, _hard_cases(signal, beats)), (lenient, further)):
        for name, variant, marks in cases:
            with case(name):
                trial = driver.check(variant, marks)
                for each in roles:
                    each.check_result(trial)
    for each in roles:
        each.check_use(signal, beats)
    if math.isfinite(lookahead_s := max(plan.latencies_s.values())):
        with case("a long stream"):
            long_s = 4 * max(2 * lookahead_s, duration_s, 90.0)
            tested.check_bounded(*synthetic_ecg(long_s, min(rates_hz), channels))


def _hard_cases(signal: Signal, beats: Beats) -> Iterator[tuple[str, Signal, Beats]]:
    peaks, length = beats["sample"], len(signal)
    gappy = signal.data.copy()
    gappy[:3] = gappy[length // 5] = gappy[length // 2 : length * 13 // 20] = gappy[-5:] = np.nan
    variants = {
        "gaps": (gappy, peaks),
        "nothing but a gap": (np.full_like(gappy, np.nan), peaks[:0]),
        "a flat line": (np.full_like(gappy, 0.5), peaks[:0]),
        "no beats": (signal.data, peaks[:0]),
        "one second": (signal.data[: round(signal.fs)], peaks[peaks < signal.fs - 1]),
        "no samples": (signal.data[:0], peaks[:0]),
    }
    for name, (data, marks) in variants.items():
        variant = signal.with_data(data)
        yield name, variant, beats_on(variant, marks)
