"""The addresses of `flowecg view`. A request names a record by its number."""

import contextlib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from pydantic import ValidationError
from starlette.concurrency import run_in_threadpool
from starlette.requests import Request
from starlette.responses import FileResponse, Response
from starlette.routing import Route

from flowecg.kit.errors import InputError
from flowecg.runtime.identity import point_to_input
from flowecg.runtime.study import refresh_study
from flowecg.viewer.folders import Folder
from flowecg.viewer.query import Query
from flowecg.viewer.records.corrections import Correction
from flowecg.viewer.records.record import Record
from flowecg.viewer.records.result import ResultRecord
from flowecg.viewer.rerun import rerun_apart
from flowecg.viewer.server import Json, static_file

_MOST_TACHOGRAM_ROWS = 500
# The report's scripts run, but as those of a stranger: they can reach neither us nor the network.
_REPORT_POLICY = (
    "sandbox allow-scripts allow-modals allow-downloads; default-src 'none'; "
    "script-src 'unsafe-inline' 'unsafe-eval'; style-src 'unsafe-inline'; img-src data: blob:"
)
_QUESTIONS: dict[str, Callable[[Record, Query], Any]] = {
    "signals": lambda record, _: record.signal_state(),
    "stretch": lambda record, q: record.stretch(*q.stretch(), q.columns(), q.leads()),
    "tachogram": lambda record, q: record.tachogram(
        *q.stretch(), q.columns(), q.number("rows", 1, _MOST_TACHOGRAM_ROWS)
    ),
    "items": lambda record, q: record.items(
        q.text("kind"), q.text("name"), q.text("certainty"), q.number("first", 0), q.text("order")
    ),
    "place": lambda record, q: record.place(
        min(max(q.number("sample"), 0), record.samples - 1), q.number("reach", 0)
    ),
    "step": lambda record, q: record.step(
        q.text("target"), q.number("from"), q.number("direction"), q.episode()
    ),
    "episode": lambda record, q: record.episode(q.text("name"), q.number("sample")),
    "gallery": lambda record, q: record.gallery(
        q.text("target"), q.text("order"), q.number("page", 0), q.leads()
    ),
    "table": lambda record, q: record.tables.page(q.text("name"), q.number("page", 0)),
}


def _tab(request: Request) -> str:
    return request.headers.get("X-Tab", "")


def routes_for(folder: Folder) -> list[Route]:
    @contextlib.contextmanager
    def record_of(request: Request) -> Iterator[Record]:
        with folder.lock:
            yield folder.record(request.path_params["number"])

    @contextlib.contextmanager
    def result_of(request: Request) -> Iterator[ResultRecord]:
        with record_of(request) as record:
            if not isinstance(record, ResultRecord):
                raise InputError("a comparison cannot be edited.")
            yield record

    def overview_for(request: Request, record: Record) -> dict[str, Any]:
        return record.overview(_tab(request)) | {"listed": not folder.is_single}

    def overview(request: Request) -> Response:
        with record_of(request) as record:
            record.signals = record.signals.retried()
            return Json(overview_for(request, record))

    def question(name: str) -> Route:
        def answer(request: Request) -> Response:
            with record_of(request) as record:
                return Json(_QUESTIONS[name](record, Query(request)))

        return Route(f"/api/{{number:int}}/{name}", answer)

    def report(request: Request) -> Response:
        with record_of(request) as record:
            if (path := record.report()) is None:
                raise InputError("this result has no report.")
            return FileResponse(path, headers={"Content-Security-Policy": _REPORT_POLICY})

    async def edit(request: Request) -> Response:
        try:
            correction = Correction.model_validate_json(await request.body())
        except ValidationError as error:
            raise InputError(f"that is no edit: {error.errors()[0]['msg']}.") from error

        def apply() -> Response:
            with result_of(request) as record:
                place, message = record.edit(correction, _tab(request))
                overview = overview_for(request, record)
                return Json({"overview": overview, "place": place, "message": message})

        return await run_in_threadpool(apply)

    def rerun(request: Request) -> Response:
        with folder.rerun_lock:
            with result_of(request) as record:
                before = record.prepare_rerun()
            rerun_apart(record.folder)
        with record_of(request) as fresh:
            return Json({"before": before, "overview": overview_for(request, fresh)})

    def point(request: Request) -> Response:
        """A path is taken only if the file there is the recording that the result came from."""
        text = Query(request).text("path").strip().strip("\"'")  # A copied path may have quotes.
        path = Path(text).expanduser() if text.startswith("~/") else Path(text)
        with folder.rerun_lock, result_of(request) as record:
            point_to_input(record.folder, path)
            refresh_study(record.folder)
            return Json(overview_for(request, record))

    return [
        Route("/", lambda _: static_file("record.html" if folder.is_single else "list.html")),
        Route("/record", lambda _: static_file("record.html")),
        Route("/api/list", lambda _: Json(folder.listing())),
        Route("/api/{number:int}/overview", overview),
        Route("/api/{number:int}/report", report),
        Route("/api/{number:int}/edit", edit, methods=["POST"]),
        Route("/api/{number:int}/rerun", rerun, methods=["POST"]),
        Route("/api/{number:int}/input", point, methods=["POST"]),
        *map(question, _QUESTIONS),
    ]
