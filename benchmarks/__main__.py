"""`python -m benchmarks [--write] [TOPIC ...]` prints tables; `--write` also updates the docs."""

import argparse
import importlib
import logging
import os
import re
from pathlib import Path

ROOT = Path(__file__).parent.parent
PAGES = ROOT / "docs" / "benchmarks"


def main() -> None:
    # Every comparison is on one thread; this must be set before numpy is imported.
    os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", MKL_NUM_THREADS="1")
    logging.getLogger("flowecg").setLevel(logging.ERROR)
    files = sorted(Path(__file__).parent.glob("[a-z]*.py"))
    topics = [file.stem for file in files if "def measure(" in file.read_text(encoding="utf-8")]
    topics.sort(key=lambda topic: topic == "readme")  # It quotes the others.
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("topics", nargs="*", metavar="TOPIC", help=", ".join(topics))
    parser.add_argument("--write", action="store_true", help="update docs/benchmarks/")
    arguments = parser.parse_args()
    if unknown := set(arguments.topics) - set(topics):
        parser.error(f"unknown topic {', '.join(unknown)}; choose from {', '.join(topics)}")
    for topic in arguments.topics or topics:
        text = importlib.import_module(f"benchmarks.{topic}").measure().strip()
        print(f"## {topic}\n\n{text}\n", flush=True)
        if arguments.write:
            _replace_section(topic, text)


def _replace_section(topic: str, text: str) -> None:
    opening, closing = f"<!-- {topic} -->", f"<!-- /{topic} -->"
    candidates = (ROOT / "README.md", *PAGES.glob("*.md"))
    pages = [page for page in candidates if opening in page.read_text("utf-8")]
    if len(pages) != 1:
        raise SystemExit(f"Put {opening} and {closing} in one page of {PAGES}.")
    (page,) = pages
    before, _, after = re.split(f"{opening}(.*){closing}", page.read_text("utf-8"), flags=re.S)
    page.write_text(f"{before}{opening}\n\n{text}\n\n{closing}{after}", "utf-8")


if __name__ == "__main__":
    main()
