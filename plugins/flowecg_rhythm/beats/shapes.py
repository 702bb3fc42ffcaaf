"""What a beat's waveform says about it, beside the patient's other beats in the same lead.

Every feature is a ratio of even order, so neither the unit nor the polarity matters.
"""

from typing import NamedTuple

import numpy as np

from flowecg import Column, Indices
from flowecg_rhythm.beats.clusters import COUNT, RECENT_COUNT, Clusters
from flowecg_rhythm.beats.comparisons import comparison_features
from flowecg_rhythm.beats.intervals import Pauses, Timing
from flowecg_rhythm.beats.products import TINY, Floats, log_ratio
from flowecg_rhythm.beats.rows import COLUMN, COLUMNS, PAUSES, measures_of, with_beats
from flowecg_rhythm.beats.waveforms import QRS, Waveforms

_SLOTS, _JOINS_WITHIN = 12, 0.08
_FORGOTTEN_PER_VOTE = 0.005
"""Forgetting goes by votes, so that a long ventricular run does not become the dominant shape."""
_FAMILIAR_COUNT = 8


class BeatTraits(NamedTuple):
    """What later steps need to know of each beat."""

    readable: Column
    noise: Floats
    """The energy of fast deflections beside the QRS, as a share of the QRS's own."""
    noise_around: Floats
    """The most that the beat or a neighbour has."""
    is_familiar: Column
    """Whether the beat and both its neighbours joined clusters of several beats."""
    qrs: Floats
    centre_shift: Indices
    """From the detector's mark to the centre of the QRS, in samples."""


class LeadShapes:
    """Takes the beats of one lead as they come, and describes them a few seconds later."""

    def __init__(self) -> None:
        self._clusters = Clusters(COLUMNS, _SLOTS, _JOINS_WITHIN, _FORGOTTEN_PER_VOTE)
        # The first row is the last beat that was described.
        self._rows = np.zeros((1, COLUMNS), np.float32)
        self._rows[0, COLUMN["noise"]] = -np.inf
        self._learned = 0
        self._was_familiar = np.zeros(1, bool)

    def add(self, waveforms: Waveforms, timing: Timing, pauses: Pauses) -> None:
        self._rows = with_beats(self._rows, waveforms, timing, pauses)

    def describe(self, known_ahead: Indices) -> tuple[dict[str, Floats], BeatTraits]:
        """The features of the oldest beats, each of which may see so many later ones."""
        count, rows = len(known_ahead), self._rows
        # A beat is learned once the pause after it is known, or known to be out of sight.
        horizons = np.arange(count) + np.maximum(known_ahead, 1)
        rows[1 + np.flatnonzero(known_ahead == 0), PAUSES] = 0
        votes = rows[1:, COLUMN["votes"]].copy()
        matches = self._clusters.update(rows[1:], votes, self._learned, horizons)
        self._rows, self._learned = rows[count:].copy(), int(horizons[-1]) - count
        is_familiar = np.append(False, matches.joined_counts >= _FAMILIAR_COUNT)
        is_familiar[: len(self._was_familiar)] |= self._was_familiar
        self._was_familiar = is_familiar[count:]
        beats, after = rows[1 : count + 1], np.arange(1, count + 1) + (known_ahead > 0)
        following = rows.take(after, axis=0)
        neighbours = {"beat": beats, "previous": rows[:count], "following": following}
        sources = neighbours | {"cluster": matches.own, "dominant": matches.dominant}
        beat, cluster, dominant = (measures_of(each) for each in (beats, *matches[:2]))
        features = {
            **_shape_features(beat, cluster, dominant),
            **_timing_features(beat, cluster, dominant),
            **comparison_features(sources, cluster, dominant),
            "cluster_count": np.log1p(matches.own_tallies[:, COUNT]),
            "cluster_share": log_ratio(
                matches.own_tallies[:, RECENT_COUNT], matches.dominant_tallies[:, RECENT_COUNT]
            ),
        }
        all_familiar = is_familiar[:count] & is_familiar[1 : count + 1] & is_familiar[after]
        return features, BeatTraits(
            readable=beat["votes"] > 0,
            noise=np.exp(beat["noise"]),
            noise_around=np.exp(
                np.max([each[:, COLUMN["noise"]] for each in neighbours.values()], 0)
            ),
            is_familiar=all_familiar & (known_ahead > 1),
            qrs=beats[:, QRS],
            centre_shift=beat["centre_shift"].astype(np.int64),
        )


def _shape_features(
    beat: dict[str, Floats], cluster: dict[str, Floats], dominant: dict[str, Floats]
) -> dict[str, Floats]:
    own = ("noise", "drift", "spike", "spike_contrast", "width", "skew", "sharpness", "t_size")
    relative = ("noise", "spike", "width", "sharpness", "discordance")
    return {
        **{name: beat[name] for name in own},
        **{f"{name}_to_dominant": beat[name] - dominant[name] for name in relative},
        **{f"cluster_{name}": cluster[name] for name in ("spike", "spike_contrast", "width")},
    }


def _timing_features(
    beat: dict[str, Floats], cluster: dict[str, Floats], dominant: dict[str, Floats]
) -> dict[str, Floats]:
    """A ventricular focus has a fixed coupling interval and leaves the sinus rhythm as it was."""
    sinus_rr = dominant["late_rr"] / (dominant["late"] + TINY)
    features = {f"cluster_{name}": cluster[name] for name in Pauses._fields}
    for name, means in (("cluster", cluster), ("dominant", dominant)):
        spread = np.sqrt(np.maximum(means["rr_squared"] - means["rr"] ** 2, 0))
        features |= {
            f"{name}_on_time": means["on_time"],
            f"{name}_rr_ratio": np.arcsinh(10 * means["rr_ratio"]),
            f"{name}_rr_spread": np.log(spread + np.float32(0.01)),
            f"rr_to_{name}": np.arcsinh(10 * (beat["rr"] - means["rr"])),
        }
    return features | {
        "dominant_rr_change": np.log(dominant["rr_change"] + np.float32(0.01)),
        "rr_to_late": np.arcsinh(10 * (beat["rr"] - sinus_rr)),
    }
