"""How many findings healthy people get."""

from collections import Counter, defaultdict

import flowecg
from benchmarks.support import records, table

HEALTHY_HELD_OUT = ("16273", "17453", "19140")
_WITHOUT_REPORT = {"report": None}


def healthy_table() -> str:
    counts: dict[str, Counter[str]] = defaultdict(Counter)
    hours: Counter[str] = Counter()
    for header in records("healthy"):
        found = flowecg.run("holter", header, overrides=_WITHOUT_REPORT)["findings"]
        parts = ["all", "held out"] if header.stem in HEALTHY_HELD_OUT else ["all"]
        hours.update(dict.fromkeys([*parts, "likely"], found.until / found.fs / 3600))
        for finding, certainty in zip(found["finding"], found["certainty"], strict=True):
            for name in (f"`{finding}`", "any"):
                counts[name].update([*parts, certainty])
    columns = ("all", "likely", "held out")
    return table(
        ["finding", "raised", "per hour", "`likely` per hour", "per hour, held out"],
        (
            [name, count["all"], *(count[part] / hours[part] for part in columns)]
            for name, count in sorted(counts.items())
        ),
    )


def measure() -> str:
    return "\n\n".join(
        [
            "### Healthy people",
            "`holter` on the first hour of nine records of the MIT-BIH Normal Sinus Rhythm "
            f"database. The rules were chosen without {', '.join(HEALTHY_HELD_OUT)}. A finding "
            "that is not listed was never raised.",
            healthy_table(),
        ]
    )
