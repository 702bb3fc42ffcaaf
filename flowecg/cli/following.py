"""Runs one record while the user follows it: in the status line, and in the browser."""

import contextlib
import signal
import time
from dataclasses import replace

from flowecg.cli.status import StatusLine
from flowecg.cohort.job import Job, Outcome, run_job
from flowecg.kit.context import Context
from flowecg.runtime.watcher import Update, Watcher
from flowecg.spec.plan import Plan

_PACKET_S = 0.2


def run_followed(job: Job, plan: Plan, view: bool) -> Outcome:
    """Run a job. With `view`, a source that makes its own signal plays in real time."""
    is_played = view and not plan.live and not plan.takes_input
    context = Context(live=plan.live or is_played)
    if is_played and not job.chunk:
        fs = getattr(plan.sources[0].settings, "fs", None)
        job = replace(job, chunk=fs and max(round(_PACKET_S * fs), 1))
    if context.live:
        _stop_on_signals(context)
    status, clock = StatusLine(context), _RealTime(context)

    def after_chunk(update: Update) -> None:
        status.update(update)
        if is_played:
            clock.wait()

    with contextlib.ExitStack() as stack:
        watcher = Watcher() if view else None
        if watcher:
            from flowecg.viewer.monitor import monitor

            stack.enter_context(monitor(watcher))
        return run_job(job, context, after_chunk if context.live else None, watcher)


class _RealTime:
    def __init__(self, context: Context) -> None:
        self._context = context
        self._began = time.monotonic()

    def wait(self) -> None:
        """Sleep until the samples read so far are due. Time lost to compiling is not made up."""
        source = self._context.journal.input
        ahead_s = self._began + source["samples"] / source["fs"] - time.monotonic()
        self._began -= min(ahead_s + _PACKET_S, 0.0)
        self._context.stop.wait(max(ahead_s, 0.0))


def _stop_on_signals(context: Context) -> None:
    def stop(number: int, _: object) -> None:
        context.stop.set()
        signal.signal(number, signal.default_int_handler)  # A second one does not wait.

    signal.signal(signal.SIGINT, stop)
    signal.signal(signal.SIGTERM, stop)
