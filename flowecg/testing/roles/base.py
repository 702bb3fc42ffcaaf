"""What the checks of the roles share."""

from collections.abc import Iterator, Mapping
from typing import ClassVar

from flowecg.kit.payloads import BEAT_LABELS, Beats, Signal
from flowecg.kit.ports import Ports
from flowecg.testing.samples import synthetic_ecg
from flowecg.testing.streaming import NodeUnderTest, Trial

Cases = Iterator[tuple[str, Signal, Beats]]


class Role:
    """The checks of one role on one node.

    A node that only looks like the role may serve another purpose, as a derivative does beside a
    filter. So the rules that such a node may break apply only if the role `is_claimed`.
    """

    signature: ClassVar[str]
    """The form of `process`, for messages."""
    inputs: ClassVar[Mapping[str, type]] = {}
    """What the shipped pipelines wire to the role. The node must take the first."""
    outputs: ClassVar[tuple[type, ...]] = ()

    def __init__(self, node: NodeUnderTest, is_claimed: bool) -> None:
        self.node, self.is_claimed = node, is_claimed

    def check_ports(self, ports: Ports) -> None:
        mend = f"Write process{self.signature}"
        for kind in self.outputs:
            gives = any(issubclass(each, kind) for each in ports.outputs.values())
            assert gives, f"it has no output of the type {kind.__name__}. {mend}"
        if not self.inputs:
            return
        # A single input is wired by its place, whatever its name.
        names = list(ports.inputs if len(self.inputs) == 1 else self.inputs)
        wired = dict(zip(names, self.inputs.values(), strict=False))
        assert names[0] in ports.inputs, f"it has no input {names[0]!r}. {mend}"
        for name, port in ports.inputs.items():
            fits = issubclass(wired[name], port.base) if name in wired else port.optional
            assert fits, f"the shipped pipelines cannot feed its input {name!r}. {mend}"

    def recognises(self, trial: Trial) -> bool:
        """Whether the node has this role, judged by its result on a plain ECG."""
        raise NotImplementedError

    def further_cases(self, signal: Signal, beats: Beats) -> Cases:
        """Named inputs beyond those that every node gets. The arguments are a plain ECG."""
        if self.is_claimed and len(signal.channels) == 1:
            yield "several leads", *synthetic_ecg(8.0, signal.fs, (*signal.channels, "V2", "V6"))

    def check_result(self, trial: Trial) -> None:
        """The rules that hold on any input."""

    def check_plain(self, trial: Trial) -> None:
        """The rules that hold on a plain ECG."""

    def check_use(self, signal: Signal, beats: Beats) -> None:
        """Any checks that drive the node in their own way. The arguments are a plain ECG."""


def check_labels(beats: Beats) -> None:
    unknown = sorted(set(beats["label"].tolist()) - {"", *BEAT_LABELS}, key=str)
    assert not unknown, (
        f"it gives the label {unknown[0]!r}. Give one of {', '.join(BEAT_LABELS)}, or '' for none"
    )
