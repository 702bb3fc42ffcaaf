"""The shipped pipelines as earlier releases had them.

`pipelines/releases/X.Y` lists that release's pipelines in `names.txt`. It holds a copy of each
pipeline and sub-pipeline that differs in the release after it.
"""

import re
from pathlib import Path

from flowecg.kit.errors import PipelineError

_PACKAGE = Path(__file__).parent.parent
# The wheel holds the shipped pipelines inside the package; a checkout holds them beside it.
SHIPPED = next(
    (each for each in (_PACKAGE / "pipelines", _PACKAGE.parent / "pipelines") if each.is_dir()),
    _PACKAGE,
)
_FOLDER = SHIPPED / "releases"
RELEASES = sorted(
    (each.name for each in _FOLDER.glob("[0-9]*")), key=lambda name: [*map(int, name.split("."))]
)
"""The oldest first."""
_PINNED = re.compile(r"([\w.-]+)@v?(\d[\d.]*)")


def split_pin(name: str) -> tuple[str, str | None]:
    """("holter", "0.2") for `holter@0.2` or `holter@0.2.0`; the release is None without a pin."""
    if not (pinned := _PINNED.fullmatch(name)):
        return name, None
    return pinned[1], ".".join(pinned[2].split(".")[:2])


def names_in(release: str) -> list[str]:
    """The pipelines that ran by name in a release."""
    return (_FOLDER / release / "names.txt").read_text("utf-8").split()


def earlier_file(name: str, release: str) -> Path | None:
    """A pipeline's file in a release, or None if it has not changed since."""
    if release not in RELEASES:
        raise PipelineError(
            f"{name}@{release!s:.20}: this flowecg knows the releases {', '.join(RELEASES)}. "
            "Correct the number, or upgrade flowecg."
        )
    copies = (_FOLDER / each / f"{name}.yaml" for each in RELEASES[RELEASES.index(release) :])
    found = next((path for path in copies if path.is_file()), None)
    if (SHIPPED / f"{name}.yaml").is_file() and name not in names_in(release):
        raise PipelineError(f"release {release} had no pipeline {name!r}. Name a later one.")
    return found
