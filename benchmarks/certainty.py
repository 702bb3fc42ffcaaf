"""How many findings healthy people get."""

from collections import Counter, defaultdict

import flowecg
from benchmarks.support import table
from training.manifest import headers, record_of

_WITHOUT_REPORT = {"report": None}


def healthy_table() -> str:
    counts: dict[str, Counter[str]] = defaultdict(Counter)
    hours: Counter[str] = Counter()
    for header in headers("healthy"):
        found = flowecg.run("holter", header, overrides=_WITHOUT_REPORT)["findings"]
        parts = ["all", record_of(header).part]
        hours.update(dict.fromkeys([*parts, "likely"], found.until / found.fs / 3600))
        for finding, certainty in zip(found["finding"], found["certainty"], strict=True):
            for name in (f"`{finding}`", "any"):
                counts[name].update([*parts, certainty])
    columns = ("all", "likely", "test")
    return table(
        ["finding", "raised", "per hour", "`likely` per hour", "per hour, test part"],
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
            "database. A finding "
            "that is not listed was never raised.",
            healthy_table(),
        ]
    )
