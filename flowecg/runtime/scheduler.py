"""The scheduler: passes each chunk through the steps of a plan, in order."""

import contextlib
import time
from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import Any

from flowecg.kit.context import Context
from flowecg.kit.edits import EDITS_NODE
from flowecg.kit.errors import FlowecgError, NodeError, OutputError
from flowecg.kit.feedback import Feedback
from flowecg.kit.node import Node, Sink
from flowecg.kit.payloads import Beats, Events, Payload, Signal, concat, marked_last
from flowecg.kit.source import Source
from flowecg.runtime.intervals import IntervalRepair
from flowecg.spec.periods import PERIODS_S, longest_period_due_s
from flowecg.spec.plan import Link, Plan, Step
from flowecg.spec.registry import installed


@contextlib.contextmanager
def accounted_to(node: Node) -> Iterator[None]:
    """Books the time to `node`, and names it in whatever it raises."""
    began = time.perf_counter()
    try:
        yield
    except FlowecgError as error:
        if node.name != EDITS_NODE and not isinstance(node, Source):
            error.args = (f"node {node.id!r} ({node.name}): {error}",)
        raise
    except (Exception, SystemExit) as error:
        if isinstance(error, OSError) and isinstance(node, Sink):
            raise OutputError.of(f"the result of {node.id!r}", error) from error
        raise NodeError(installed().node_failure(type(node), node.id, error)) from error
    finally:
        seconds = node.context.journal.seconds
        seconds[node.id] = seconds.get(node.id, 0.0) + time.perf_counter() - began


def outputs_of(node: Node, returned: Any) -> dict[str, Payload]:
    """What a node returned, by port, checked against what it declares."""
    declared = node.ports().outputs
    values = returned if isinstance(returned, tuple) else (returned,) if declared else ()
    if len(values) != len(declared) or not all(map(isinstance, values, declared.values())):
        kinds = ", ".join(kind.__name__ for kind in declared.values())
        raise TypeError(f"it must return {kinds}, even if empty, but gave {returned!r:.80}")
    return dict(zip(declared, values, strict=True))


class _Inbox:
    """What one output has given since one of its readers last looked."""

    __slots__ = ("_taken", "news")

    def __init__(self) -> None:
        self.news: list[Payload] = []
        self._taken: Any = None

    def take(self) -> Any:
        """The news as one chunk, which may be empty."""
        if self.news:
            self._taken, self.news = concat(self.news), []
        elif len(self._taken):
            self._taken = self._taken.empty()
        return self._taken


class _Wire:
    """One output. It passes on each chunk that holds news."""

    __slots__ = ("chunk", "inboxes", "intervals", "queues")

    def __init__(self) -> None:
        self.chunk: Any = None
        self.intervals = IntervalRepair()
        self.inboxes: list[_Inbox] = []
        self.queues: list[Feedback] = []

    def inbox(self) -> _Inbox:
        self.inboxes.append(_Inbox())
        return self.inboxes[-1]

    def put(self, chunk: Any) -> None:
        before = self.chunk
        if isinstance(chunk, Signal) and chunk.start != (before.end if before is not None else 0):
            raise ValueError(f"{chunk} does not follow the chunk before it; give the right start")
        if isinstance(chunk, Beats):
            chunk = self.intervals.repaired(chunk)
        self.chunk = chunk
        for queue in self.queues:
            queue._deliver(chunk)
        if before is None or len(chunk) or chunk.until != before.until or chunk.last:
            for inbox in self.inboxes:
                inbox.news.append(chunk)


class _Task:
    """One step while it runs."""

    def __init__(self, step: Step, wires: dict[Link, _Wire], looped: bool, node: Node) -> None:
        self.node = node
        self.looped = looped
        self.started = self.finished = False
        self.ports = node.ports().inputs
        self.outputs = {port: wires[Link(step.id, port)] for port in node.ports().outputs}
        self.inputs: dict[str, list[_Inbox]] = {}
        self.queues: dict[str, Feedback] = {}
        for name, port in self.ports.items():
            sources = [wires[link] for link in step.inputs.get(name, ())]
            if port.feedback:
                self.queues[name] = Feedback(node.initial_feedback(name), wired=bool(sources))
                for wire in sources:
                    wire.queues.append(self.queues[name])
            elif sources:
                self.inputs[name] = [wire.inbox() for wire in sources]
        self.inboxes = [inbox for each in self.inputs.values() for inbox in each]

    def has_work(self) -> bool:
        for inbox in self.inboxes:
            if inbox.news:
                return not self.finished
        return bool(self.queues) and self.can_resume()

    def can_resume(self) -> bool:
        return not self.finished and any(queue._can_resume() for queue in self.queues.values())

    def run(self, clock_fs: float) -> None:
        chunks = [inbox.take() for inbox in self.inboxes]
        ended = all(chunk.last for chunk in chunks)
        fs = next((chunk.fs for chunk in chunks if isinstance(chunk, Signal)), clock_fs)
        for index, chunk in enumerate(chunks):
            if chunk.last and not (ended or self.looped):
                # Outside loops, a node sees all its inputs end together.
                chunks[index] = chunk = marked_last(chunk, False)
            if chunk.fs != fs and isinstance(chunk, Events):
                chunks[index] = chunk.at_rate(fs)
        with accounted_to(self.node):
            if not self.started:
                self.started = True
                self.node.start(**self._arguments([_opening(chunk) for chunk in chunks]))
            for queue in self.queues.values():
                queue.waiting = False
            returned = self.node.process(**self._arguments(chunks))
            self.finished = ended and not any(queue.waiting for queue in self.queues.values())
            for port, chunk in outputs_of(self.node, returned).items():
                self.outputs[port].put(marked_last(chunk, self.finished))

    def _arguments(self, chunks: list[Any]) -> dict[str, Any]:
        remaining = iter(chunks)
        arguments: dict[str, Any] = dict(self.queues)
        for name, inboxes in self.inputs.items():
            port, values = self.ports[name], [next(remaining) for _ in inboxes]
            if port.columns and issubclass(port.type, Events):
                values = [port.type.accept(each) for each in values]
            arguments[name] = values if port.many else values[0]
        return arguments


def _opening(first: Payload) -> Payload:
    empty = first.between(0, 0) if isinstance(first, Signal) else first.take(slice(0), until=0)
    return marked_last(empty, False)


class Graph:
    """The nodes of one run. Feed it chunks; it returns what came out at the `watched` links.

    A step with one of `periods_s` runs only when the input passes a multiple of that period.
    """

    def __init__(
        self,
        plan: Plan,
        context: Context,
        watched: Mapping[str, Link],
        periods_s: Mapping[str, float] | None = None,
    ) -> None:
        self._wires: dict[Link, _Wire] = defaultdict(_Wire)
        self._watched = {name: self._wires[link].inbox() for name, link in watched.items()}
        self._fed: dict[Link, _Wire] = {}
        self.tasks = []
        self.clock_fs = 0.0
        context.arrivals, context.deliveries = plan.arrivals, plan.deliveries
        for step in plan.steps:
            node = step.build(context)
            is_idle_sink = isinstance(node, Sink) and node.writes_files and not context.folder
            if not isinstance(node, Source) and not is_idle_sink:
                self.tasks.append(_Task(step, self._wires, step.id in plan.looped, node))
        # Loops, with what they draw on, take a sweep per window; the rest needs one per chunk.
        looping = {
            step.id
            for task in self.tasks
            if task.queues
            for step in plan.reduced_to(task.node.id).steps
        }
        self._looping = [task for task in self.tasks if task.node.id in looping]
        after = [task for task in self.tasks if task.node.id not in looping]
        self._due = {
            longest_s: [e for e in after if not periods_s or periods_s[e.node.id] <= longest_s]
            for longest_s in PERIODS_S
        }

    def push(self, chunks: Mapping[Link, Payload]) -> dict[str, Payload]:
        """Run on the next chunks. The first call gives every input, the clock's first."""
        due_s = 0.0
        for link, chunk in chunks.items():
            self.clock_fs = self.clock_fs or chunk.fs
            wire = self._fed[link] = self._wires[link]
            due_s = max(due_s, _period_due_s(wire.chunk, chunk))
            wire.put(chunk)
        if self._looping:
            self._run_loops()
        self._sweep(self._due[due_s])
        results = {name: inbox.take() for name, inbox in self._watched.items()}
        for name, chunk in results.items():
            if chunk.fs != self.clock_fs and isinstance(chunk, Events):
                results[name] = chunk.at_rate(self.clock_fs)
        return results

    def finish(self) -> dict[str, Payload]:
        """End every input, so that the nodes give what they still hold."""
        return self.push(
            {link: marked_last(wire.chunk.empty(), True) for link, wire in self._fed.items()}
        )

    def close(self) -> None:
        with contextlib.ExitStack() as stack:
            for task in self.tasks:
                if task.started:
                    stack.callback(_close, task.node)
            self.tasks = []

    def _sweep(self, tasks: list[_Task]) -> None:
        for task in tasks:
            if task.has_work():
                task.run(self.clock_fs)

    def _run_loops(self) -> None:
        is_moving = True
        while is_moving:
            self._sweep(self._looping)
            is_moving = any(task.can_resume() for task in self._looping)
        stalled = [task.node.id for task in self._looping if task.queues and not task.finished]
        if stalled and all(wire.chunk.last for wire in self._fed.values()):
            raise NodeError(
                f"the feedback loop stalled: {', '.join(stalled)} never got a row for a window. "
                "The node that feeds back must give one row for each window, of the same length."
            )


def _period_due_s(before: Payload | None, chunk: Payload) -> float:
    """All steps are due at the start, at the end, and when a chunk tells of a stall."""
    if before is None or chunk.last or chunk.until == before.until:
        return PERIODS_S[-1]
    return longest_period_due_s(before.until / before.fs, chunk.until / chunk.fs)


def _close(node: Node) -> None:
    with accounted_to(node):
        node.close()
