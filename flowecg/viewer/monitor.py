"""The live monitor of `flowecg run --view`.

The run only leaves updates with its watcher. One thread takes them, and the server's threads
answer the page from what that one keeps, so nothing that a browser does can reach the run.
"""

import contextlib
import math
import os
import shlex
import threading
import time
from collections.abc import Iterator

from starlette.requests import Request
from starlette.responses import Response
from starlette.routing import Route

from flowecg.kit.wording import without_node_id
from flowecg.runtime.finding_kinds import kind_in
from flowecg.runtime.watcher import Watcher
from flowecg.viewer.query import Query
from flowecg.viewer.recent import KEPT_S, Recent
from flowecg.viewer.server import Json, open_in_browser, sentence, serving, static_file

_TAKE_PERIOD_S = 0.05
_MOST_WARNINGS = 2
_FOLLOWING_S = 2.0
"""A page that has asked within this time is following the run."""
_FAREWELL_S = 0.5
"""After the run, a page that is following it has this long to learn how it ended."""


@contextlib.contextmanager
def monitor(watcher: Watcher, port: int = 0, open_browser: bool = True) -> Iterator[str]:
    """Serve the run that feeds `watcher` while the block lasts. Prints and gives the URL."""
    follower = _Follower(watcher)
    routes = [
        Route("/", lambda _: static_file("monitor.html")),
        Route("/api/live", follower.answer),
    ]
    with serving(routes, port) as url, contextlib.closing(follower):
        print(url, flush=True)
        if open_browser:
            open_in_browser(url)
        yield url


class _Follower:
    def __init__(self, watcher: Watcher) -> None:
        self._watcher = watcher
        self._recent = Recent(lambda finding: kind_in(watcher.info, finding))
        self._lock = threading.Lock()
        self._over, self._told_of_end = threading.Event(), threading.Event()
        self._asked_at = -math.inf
        threading.Thread(target=self._follow, daemon=True).start()

    def close(self) -> None:
        self._over.set()
        if time.monotonic() - self._asked_at < _FOLLOWING_S:
            self._told_of_end.wait(_FAREWELL_S)

    def answer(self, request: Request) -> Response:
        query, watcher = Query(request), self._watcher
        self._asked_at, ended = time.monotonic(), watcher.ended or self._over.is_set()
        self._take()
        with self._lock:
            seconds = min(query.number("seconds", 1), KEPT_S)
            page = self._recent.for_page(watcher.info, query.leads(), seconds, query.columns())
        source = watcher.info.get("input", {})
        page |= {
            "name": watcher.folder.name if watcher.folder else "flowecg",
            "state": "ended" if ended else "running",
            "notices": self._notices(ended),
            "panels": [
                {"heading": heading, "columns": [list(each.items()) for each in columns]}
                for heading, columns in list(watcher._panels.items())
            ],
            "fs": source.get("fs") or 1.0,
            "samples": source.get("samples", 0),
            "start_time": source.get("start_time"),
        }
        if ended:
            self._told_of_end.set()
        return Json(page)

    def _follow(self) -> None:
        while not self._over.wait(_TAKE_PERIOD_S):
            self._take()

    def _take(self) -> None:
        with self._lock:
            for update in self._watcher.take():
                self._recent.add(update)

    def _notices(self, ended: bool) -> list[str]:
        info, folder = self._watcher.info, self._watcher.folder
        notices = [
            sentence(without_node_id(each)) for each in info.get("warnings", [])[-_MOST_WARNINGS:]
        ]
        if self._watcher.dropped:
            notices.append("The monitor fell behind, and has missed a part. The results are whole.")
        if info.get("error"):
            notices.append(f"The run failed: {info['error']}")
        elif ended:
            command = (
                f" To look through it: flowecg view {_for_shell(str(folder))}" if folder else ""
            )
            notices.append(f"The run has ended.{command}")
        return notices


def _for_shell(path: str) -> str:
    # cmd.exe knows only double quotes, which no Windows path holds.
    return f'"{path}"' if os.name == "nt" else shlex.quote(path)
