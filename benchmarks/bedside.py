"""`bedside` on the alarms of the 2015 PhysioNet Challenge."""

import flowecg
from benchmarks.support import data_folder, table
from flowecg.compare.scoring.alarms import Alarm, AlarmScore, read_alarms, score_alarm


def is_held_out(alarm: Alarm) -> bool:
    return int(alarm.record[1:4]) % 3 == 0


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
    scores = {alarm: scored(alarm) for alarm in read_alarms(data_folder() / "alarms/labels.csv")}
    held_out = {alarm: score for alarm, score in scores.items() if is_held_out(alarm)}
    return f"Held-out alarms:\n\n{score_table(held_out)}\n\nAll alarms:\n\n{score_table(scores)}"
