"""Where the beat classes and the rhythm rules apply."""

from flowecg import Node, Quality

_FASTEST_HUMAN_BPM = 400


def is_human(node: Node) -> bool:
    """False if the detector or the source is set for a small animal."""
    return (node.context.max_rate_bpm or 0) <= _FASTEST_HUMAN_BPM


def signal_faults(quality: Quality, *excused: str) -> Quality:
    """The spans but those that only lack beats, as in a standstill, or have an `excused` reason."""
    if "reason" not in quality or not len(quality):
        return quality
    return quality.take(~quality.has_reason(Quality.NO_HEARTBEAT, *excused))
