"""The check that a published step gets one lead."""

from flowecg import InputError, Signal


def require_one_lead(signal: Signal) -> None:
    if len(signal.channels) != 1:
        raise InputError(
            f"it reads one lead, but gets {len(signal.channels)}. "
            "Pick one channel; for several leads, use qrs.vote."
        )
