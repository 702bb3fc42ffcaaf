"""The node reference and the deprecated settings, from the nodes' own docstrings."""

import itertools

from flowecg.spec.catalogue import Entry, entries

INTRODUCTION = """# Node reference

`flowecg nodes NAME` shows the same for any installed node. A bare
`inputs: node` feeds a node's first input.
"""
DEPRECATED = """# Deprecated names

These keep working, for what was written for an earlier release. Nothing new needs them.

| old | today |
|---|---|
| `max_rate_bpm` on the detector or the source | `max_rate_bpm` beside `nodes` |
| each rule listed in `all_findings` and `all_alerts` | `joins: all_findings` on the rule |
| the chair's column `reliable` | `usable` |
"""


def escaped(cell: str) -> str:
    return cell.replace("|", r"\|")


def section(entry: Entry) -> str:
    parts = [f"### {entry.name}", entry.description, " ".join(f"{p}." for p in entry.port_lines())]
    if rows := entry.setting_rows():
        lines = ["| setting | default | values | meaning |", "|---|---|---|---|"]
        lines += [
            f"| `{name}` | {default and f'`{default}`'} | {values} | {escaped(meaning)} |"
            for name, default, values, meaning in rows
        ]
        parts.append("\n".join(lines))
    return "\n\n".join(parts) + "\n"


def page() -> str:
    ours = [entry for entry in entries() if entry.plugin == "flowecg"]
    parts = [INTRODUCTION]
    for group, members in itertools.groupby(ours, lambda entry: entry.name.partition(".")[0]):
        parts += [f"## {group}\n", *map(section, members)]
    return "\n".join(parts)


def deprecated_page() -> str:
    rows = (
        f"| `{name}` of `{entry.name}` | {escaped(meaning)} |\n"
        for entry in entries()
        for name, _, _, meaning in entry.setting_rows(deprecated=True)
    )
    return DEPRECATED + "".join(rows)
