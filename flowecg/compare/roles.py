"""What contenders are compared as: detectors, delineators, classifiers or finders of episodes."""

from dataclasses import dataclass, replace

from flowecg.kit.payloads import Beats, Events, Spans, Table


@dataclass(frozen=True)
class Role:
    """What a contender is for, and the names that go with that."""

    kind: str
    """Names the comparison in compare.json and for plugins."""
    option: str
    """The command's option that lists the contenders."""
    keys: tuple[str, ...]
    """The columns that tell a record's scores apart. The first names the contender."""
    prefix: str
    """Installed nodes with this prefix take part by default."""
    frame: str
    """The pipeline, in this folder, into which a contender that is only a node is put."""
    node_id: str
    """The contender's id in the frame."""
    output: type[Events]
    sink_id: str
    """The sink whose rows are scored."""
    standard: str
    """Our own contender."""
    has_signal: bool = True

    @property
    def noun(self) -> str:
        return self.keys[0]

    @property
    def group(self) -> str | None:
        """The column within whose values the contenders are ranked, such as the beat class."""
        return self.keys[-1] if len(self.keys) > 1 else None


DETECTOR = Role(
    kind="detector",
    option="--detectors",
    keys=("detector",),
    prefix="qrs.",
    frame="detector.yaml",
    node_id="detect",
    output=Beats,
    sink_id="beats",
    standard="qrs.flow",
)
DELINEATOR = Role(
    kind="delineator",
    option="--delineators",
    keys=("delineator", "channel", "point"),
    prefix="waves.",
    frame="delineator.yaml",
    node_id="delineate",
    output=Table,
    sink_id="waves",
    standard="waves.flow",
)
CLASSIFIER = Role(
    kind="classifier",
    option="--labels",
    keys=("classifier", "class"),
    prefix="rhythm.",
    frame="classifier.yaml",
    node_id="classify",
    output=Beats,
    sink_id="beats",
    standard="rhythm",
)
EPISODES = Role(
    kind="episodes",
    option="--episodes",
    keys=("method", "finding"),
    prefix="rhythm.",
    frame="method.yaml",
    node_id="flag",
    output=Spans,
    sink_id="findings",
    standard="rhythm",
)
EPISODES_FROM_BEATS = replace(
    EPISODES, frame="method_on_beats.yaml", standard="rhythm.atrial_fibrillation", has_signal=False
)
ALARMS = replace(EPISODES, kind="alarms", standard="bedside")
DIAGNOSES = replace(
    EPISODES, kind="diagnoses", prefix="resting.", frame="interpreter.yaml", standard="resting12"
)
ROLES = (DETECTOR, DELINEATOR, CLASSIFIER, EPISODES)
