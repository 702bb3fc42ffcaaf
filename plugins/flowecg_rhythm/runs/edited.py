"""The labels that a user's episodes give to their beats."""

import numpy as np

from flowecg import Beats, Column, Edits, overlaps

_VENTRICULAR = tuple(
    f"ventricular_{each}" for each in ("run", "couplet", "tachycardia", "escape_rhythm")
)
_SAME_BEAT_S = 0.05
_SLOWEST_ATRIAL_RR_MS = 1000.0


def episode_labels(edits: Edits, beats: Beats) -> Column:
    """V or S in a run that the user has confirmed or added, Q in such a fibrillation; or empty."""
    labels, samples, reach = np.full(len(beats), ""), beats["sample"], _SAME_BEAT_S * beats.fs

    def lies_in(finding: str) -> Column:
        starts, ends = edits.spans("episode", finding)
        return overlaps(starts - reach, ends + reach, samples, samples)

    if edits.findings:
        # One episode may join several runs, with the sinus beats that end the pauses between them.
        labels[lies_in("supraventricular_run") & (beats["rr_ms"] < _SLOWEST_ATRIAL_RR_MS)] = "S"
        labels[np.any([lies_in(each) for each in _VENTRICULAR], axis=0)] = "V"
        labels[edits.covers("episode", samples, "ventricular_fibrillation")] = "Q"
    return labels
