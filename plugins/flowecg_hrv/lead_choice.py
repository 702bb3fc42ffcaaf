"""Which lead a node reads beside the beats."""

from flowecg import InputError, Node, NodeSettings, Signal, pick_channels
from flowecg_hrv.beat_shapes import LOWEST_FS_HZ


class LeadSettings(NodeSettings):
    channel: str | int = "auto"
    """The lead to read if several arrive: a name, an index or `auto` (the detector's)."""


def choose_lead(node: Node, signal: Signal, channel: str | int) -> list[int]:
    """The one channel that `node` reads."""
    detected = node.context.journal.choices.get("detect", {}).get("channel")
    is_detectors = channel == "auto" and detected in signal.channels
    chosen = (
        [signal.channels.index(detected)]
        if is_detectors
        else pick_channels(signal.channels, channel)
    )
    if len(chosen) != 1:
        raise InputError(f"{node.name} reads one lead. Set its channel to a name or an index.")
    node.record(channel=signal.channels[chosen[0]])
    return list(chosen)


def can_read_beats(signal: Signal | None) -> bool:
    return signal is not None and signal.fs >= LOWEST_FS_HZ
