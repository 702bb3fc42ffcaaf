"""Downloads and converts the records of the manifest. Those that are already there are kept."""

import argparse
import tempfile
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

from training import manifest
from training.download.homes import HOMES, Home
from training.download.web import Web

_CONNECTIONS = 4


def fill(folder: Path, home: Home, web: Web) -> list[str]:
    """Get what the database's folder lacks. Returns the records that differ from the manifest."""
    records = manifest.databases()[folder.name]
    folder.mkdir(parents=True, exist_ok=True)
    missing = [name for name, each in records.items() if not each.header(folder.parent).exists()]
    pool = ThreadPoolExecutor(_CONNECTIONS)
    try:
        list(pool.map(partial(_get_record, folder, home, web), missing))
    finally:
        pool.shutdown(cancel_futures=True)
    for name, make in home.tables.items():
        if missing or not (folder / name).exists():
            make(web, list(records), folder).to_csv(folder / name, index=False)
    return [name for name, each in records.items() if not manifest.is_intact(each, folder.parent)]


def _get_record(folder: Path, home: Home, web: Web, name: str) -> None:
    """The header arrives last, so that a record with a header is whole."""
    with tempfile.TemporaryDirectory(dir=folder) as temporary:
        home.get_record(web, name, Path(temporary))
        for path in sorted(Path(temporary).iterdir(), key=lambda path: path.suffix == ".hea"):
            path.replace(folder / path.name)


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python -m training.download", description=__doc__)
    parser.add_argument("folder", type=Path, help="what FLOWECG_DATA will name")
    parser.add_argument("databases", nargs="*", metavar="DATABASE", help=", ".join(HOMES))
    parser.add_argument("--mirror", help="an address with a folder for each host, as wget -r makes")
    options = parser.parse_args(arguments)
    if unknown := set(options.databases) - set(HOMES):
        parser.error(f"unknown database {', '.join(unknown)}; choose from {', '.join(HOMES)}")
    problems = []
    for database in options.databases or HOMES:
        folder, count = options.folder / database, len(manifest.databases()[database])
        print(f"{database}: {count} records", flush=True)
        try:
            changed = fill(folder, HOMES[database], Web(options.mirror))
        except OSError as error:
            problems.append(f"{database}: {error}. Run this again to go on.")
            continue
        if changed:
            problems.append(
                f"{database}: {len(changed)} records, such as {changed[0]}, differ from those in "
                f"the manifest. Delete them from {folder} to get them again."
            )
    if problems:
        raise SystemExit("\n".join(problems))


if __name__ == "__main__":
    main()
