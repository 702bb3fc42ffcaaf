"""Self-contained HTML reports, of a run and of a comparison."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from flowecg import hookimpl


@hookimpl
def flowecg_compare_end(comparison: Mapping[str, Any], folder: Path) -> None:
    from flowecg_report.comparison import comparison_page  # Runs start sooner without it.

    partial = folder / ".report.html.partial"
    try:
        partial.unlink(missing_ok=True)  # It may be a link that leads elsewhere.
        comparison_page(comparison).write(partial)
        partial.replace(folder / "report.html")
    finally:
        partial.unlink(missing_ok=True)
