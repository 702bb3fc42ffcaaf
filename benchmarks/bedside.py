"""`bedside` on the alarms of the 2015 PhysioNet Challenge."""

from operator import attrgetter

import flowecg
from benchmarks.intervals import percent, with_interval
from benchmarks.support import table
from flowecg.compare.scoring.alarms import Alarm, AlarmScore, read_alarms, score_alarm
from training.manifest import data_folder, headers


def scored(alarm: Alarm) -> AlarmScore:
    result = flowecg.run("bedside", data_folder() / "alarms" / f"{alarm.record}.hea")
    source = result.info["input"]
    return score_alarm(alarm, result["findings"], source["samples"] / source["fs"])


def score_table(scores: dict[Alarm, AlarmScore]) -> str:
    """The true and the false alarms that are named, by any finding and by a likely one."""

    def counts(total: int, *named: int) -> list[str]:
        return [str(total), *(f"{each} ({each / max(total, 1):.0%})" for each in named)]

    def cells(*kinds: str) -> list[str]:
        pooled = sum((v for k, v in scores.items() if k.finding in kinds), AlarmScore())
        return [
            *counts(pooled.true_alarms, pooled.true_named, pooled.true_named_likely),
            *counts(pooled.false_alarms, pooled.false_named, pooled.false_named_likely),
        ]

    kinds = sorted({alarm.finding for alarm in scores})
    return table(
        ["alarm", "true", "named", "as `likely`", "false", "named", "as `likely`"],
        [*([f"`{kind}`", *cells(kind)] for kind in kinds), ["all", *cells(*kinds)]],
    )


def measure() -> str:
    alarms = {each.record: each for each in read_alarms(data_folder() / "alarms/labels.csv")}
    scores = {alarms[path.stem]: scored(alarms[path.stem]) for path in headers("alarms")}
    tested = {path: scores[alarms[path.stem]] for path in headers("alarms", "test")}
    true, false = (
        with_interval({path: counts(each) for path, each in tested.items()}, percent, 0)
        for counts in (attrgetter("tp", "true_alarms"), attrgetter("fp", "false_alarms"))
    )
    return "\n\n".join(
        [
            f"In the test part, {true}% of true alarms are named, and {false}% of false ones:",
            score_table({alarms[path.stem]: each for path, each in tested.items()}),
            "All alarms:",
            score_table(scores),
        ]
    )
