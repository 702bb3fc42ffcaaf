"""Whether a record's earlier result still holds."""

import hashlib
import json
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from flowecg.kit.context import Context
from flowecg.runtime.digests import changed_files, file_digest
from flowecg.runtime.folder import applied_edits, as_json, read_info
from flowecg.runtime.identity import point_to_input
from flowecg.runtime.run_record import package_versions
from flowecg.spec.plan import Plan


def fingerprint(plan: Plan, files: Sequence[Path]) -> str | None:
    """Equal only for the same files, pipeline and packages; None if a run cannot be repeated."""
    digests = [file_digest(path) for path in files]
    if plan.live or None in digests:
        return None
    facts = as_json([digests, plan.resolved["nodes"], package_versions()])
    return hashlib.sha256(json.dumps(facts, sort_keys=True).encode()).hexdigest()


def finished_before(folder: Path, wanted: str | None, context: Context) -> dict[str, Any]:
    """The folder's run.json if it has this fingerprint, is whole and is current; else nothing."""
    info = read_info(folder)
    if wanted is None or info.get("fingerprint") != wanted or not info["completed"]:
        return {}
    if context.input and not Path(info["input"]["path"]).exists():
        point_to_input(folder, context.input)
        info = read_info(folder)
    is_whole = all((folder / name).exists() for name in info["outputs"])
    # The fingerprint cannot cover the files that nodes name only while they run.
    if not is_whole or changed_files(info.get("node_files", {})):
        return {}
    applied = applied_edits(info)
    if context.edits.path:
        if applied != [replace(each, line=0) for each in context.edits.rows]:
            return {}
    elif applied and not Path(info["edits"]["path"]).exists():
        return {}  # Otherwise a run without edits leaves a corrected result as it is.
    return info
