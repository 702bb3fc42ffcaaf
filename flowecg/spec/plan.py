"""A checked pipeline: flat, in running order, and ready to run any number of times."""

import functools
import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from flowecg.kit.context import Context
from flowecg.kit.node import Node, NodeSettings, Sink
from flowecg.kit.ports import Ports
from flowecg.kit.source import Source
from flowecg.spec.periods import next_call_s, periods_of
from flowecg.spec.registry import naming_plugin

OUTSIDE = ""
"""The step id in links that come from the pipeline's own inputs."""
MAIN_SOURCE = "ecg"
"""Of several sources, the one that gives the clock and takes --fs and --channel."""
EVERY_LEAD = "#every_lead"
"""The port at which a source gives its signal with the input's further leads."""
DETECTOR = "detect"
"""The node whose beats a user's edits correct."""


class Link(NamedTuple):
    step: str
    port: str


@dataclass(frozen=True)
class Step:
    id: str
    node: type[Node]
    settings: NodeSettings
    inputs: Mapping[str, tuple[Link, ...]]

    def build(self, context: Context) -> Node:
        with naming_plugin(self.node, self.id):
            return self.node(self.settings, self.id, context)

    def rewired(self, replacement: Callable[[Link], Iterable[Link]]) -> "Step":
        """The step with each link replaced by any number of others."""
        inputs = {
            port: tuple(new for link in links for new in replacement(link))
            for port, links in self.inputs.items()
        }
        return replace(self, inputs={port: links for port, links in inputs.items() if links})

    def links(self) -> list[Link]:
        """Every output that is wired to this step."""
        return [link for links in self.inputs.values() for link in links]

    def awaited(self) -> list[Link]:
        """The outputs that must be there before this step runs; feedback does not count."""
        ports = self.node.ports().inputs
        return [
            link
            for port, links in self.inputs.items()
            if not ports[port].feedback
            for link in links
        ]

    def upstream(self) -> list[str]:
        """The steps that must run before this one."""
        return [link.step for link in self.awaited()]


@dataclass(frozen=True)
class Plan:
    steps: tuple[Step, ...]
    looped: frozenset[str]
    """The steps that lie on a feedback loop."""
    ports: Ports
    outputs: Mapping[str, Link]
    resolved: dict[str, Any]
    """The pipeline with every setting spelt out, for run.json."""
    beats: Link | None = None
    """The detected beats: those of `detect`, else of the sink `beats`, else of the main source."""
    node_outputs: Mapping[str, Mapping[str, type]] = field(default_factory=dict)
    """The names of the outputs of each node as written, before sub-pipelines were inlined."""
    lost_outputs: frozenset[str] = frozenset()
    """Outputs that went away with an inner node that was removed or replaced."""
    max_rate_bpm: float | None = None
    """The fastest heart rate to expect, which tells the species."""
    warnings: tuple[str, ...] = ()

    @functools.cached_property
    def sources(self) -> list[Step]:
        """The sources; the first gives the run its clock."""
        found = [step for step in self.steps if issubclass(step.node, Source)]
        return sorted(found, key=lambda step: step.id != MAIN_SOURCE)

    @property
    def sinks(self) -> list[Step]:
        return [step for step in self.steps if issubclass(step.node, Sink)]

    @property
    def live(self) -> bool:
        return any(getattr(step.node, "live", False) for step in self.sources)

    @property
    def takes_input(self) -> bool:
        return any(getattr(step.node, "takes_input", False) for step in self.sources)

    @functools.cached_property
    def with_every_lead(self) -> "Plan":
        """The plan with each node that `takes_every_lead` wired to that port of its source."""
        sources = {step.id for step in self.sources}

        def widened(link: Link) -> list[Link]:
            return [Link(link.step, EVERY_LEAD) if link.step in sources else link]

        steps = [
            step.rewired(widened) if getattr(step.node, "takes_every_lead", False) else step
            for step in self.steps
        ]
        return replace(self, steps=tuple(steps))

    def reduced_to(self, *step_ids: str) -> "Plan":
        """Only the given steps and those that they draw on, feedback included."""
        by_id = {step.id: step for step in self.steps}
        needed, pending = set(), list(step_ids)
        while pending:
            if (each := pending.pop()) in by_id and each not in needed:
                needed.add(each)
                pending += [link.step for link in by_id[each].links()]
        beats = self.beats if self.beats and self.beats.step in needed else None
        return replace(self, steps=tuple(s for s in self.steps if s.id in needed), beats=beats)

    @functools.cached_property
    def latencies_s(self) -> dict[str, float]:
        """For each step, the look-aheads summed along the slowest path to its slowest output."""
        slowest = {OUTSIDE: 0.0}
        for link, latency_s in self._link_latencies_s.items():
            slowest[link.step] = max(slowest.get(link.step, 0.0), latency_s)
        return slowest

    def latency_s(self, link: Link) -> float:
        """The look-aheads summed along the slowest path to one output."""
        return self._link_latencies_s.get(link, 0.0)

    @property
    def lookahead_s(self) -> float:
        return max(map(self.latency_s, self.outputs.values()), default=0.0)

    def arrivals(self, step_id: str, port: str) -> list[Callable[[float], float]]:
        """For each link to an input: by what stream time it is complete up to a given time."""
        links = self._idle_nodes[step_id][0].inputs.get(port, ())
        return [functools.partial(self._arrival_s, link) for link in links]

    def deliveries(self, step_id: str, port: str) -> list[Callable[[float], float]]:
        """As `arrivals`, but with the waits for the calls of the steps on the way."""
        links = self._idle_nodes[step_id][0].inputs.get(port, ())
        return [functools.partial(self._delivery_s, link) for link in links]

    @functools.cached_property
    def periods_s(self) -> dict[str, float]:
        """For each step, the stream time between its calls in a live run; 0 for every packet."""
        return self.periods_with(())

    def gather_s(self, link: Link) -> float:
        """The most that a live run adds to the latency of an output by gathering packets."""
        return self.periods_s.get(link.step, 0.0)

    def periods_with(self, followed: Iterable[Link]) -> dict[str, float]:
        """The periods if these outputs are results too."""
        taken = {link.step for step in self.steps for link in step.links()}
        # A user's node that feeds nothing is there for its effects. A sub-pipeline's is idle.
        loose = [
            Link(step.id, port)
            for step in self.steps
            if step.id not in taken and "." not in step.id
            for port in step.node.ports().outputs
        ]
        results = [*followed, *self.outputs.values(), *loose]
        periods_s = periods_of(self._idle_nodes, lambda link: self._arrival_s(link, 1e-6), results)
        for step_id in self.looped:
            periods_s |= {step.id: 0.0 for step in self.reduced_to(step_id).steps}
        return periods_s

    @functools.cached_property
    def _arrival_s(self) -> Callable[[Link, float], float]:
        return self._timing({})

    @functools.cached_property
    def _delivery_s(self) -> Callable[[Link, float], float]:
        return self._timing(self.periods_s)

    def _timing(self, periods_s: Mapping[str, float]) -> Callable[[Link, float], float]:
        waits = {
            step_id: [
                (functools.partial(node.input_needed_s, port), earlier)
                for port, links in step.inputs.items()
                if not step.node.ports().inputs[port].feedback
                for earlier in links
            ]
            for step_id, (step, node) in self._idle_nodes.items()
        }

        @functools.lru_cache(maxsize=1024)
        def arrival_s(link: Link, until_s: float) -> float:
            latest_s = until_s
            for needed_s, earlier in waits.get(link.step, ()) if until_s < math.inf else ():
                time_s = needed_s(link.port, until_s)
                if waits.get(earlier.step):  # A source has each sample at once.
                    time_s = arrival_s(earlier, time_s)
                latest_s = time_s if time_s > latest_s else latest_s
            return next_call_s(latest_s, periods_s.get(link.step, 0.0))

        return arrival_s

    @functools.cached_property
    def _link_latencies_s(self) -> dict[Link, float]:
        latency: dict[Link, float] = {}
        for step, node in self._idle_nodes.values():
            slowest = max((latency.get(link, 0.0) for link in step.awaited()), default=0.0)
            with naming_plugin(step.node, step.id):
                for port in step.node.ports().outputs or ("",):
                    latency[Link(step.id, port)] = slowest + node.lookahead_of(port)
        return latency

    @functools.cached_property
    def _idle_nodes(self) -> dict[str, tuple[Step, Node]]:
        """Each step with a node that is never started, to be asked how long it waits."""
        context = Context(max_rate_bpm=self.max_rate_bpm, arrivals=self.arrivals)
        return {step.id: (step, step.build(context)) for step in self.steps}
