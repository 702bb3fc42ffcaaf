"""Puts the steps that apply a user's edits into a plan."""

from collections.abc import Collection, Mapping
from dataclasses import replace

from flowecg.kit.edits import BEAT_ACTIONS, EDITS_NODE, EPISODE_ACTIONS, Edits
from flowecg.kit.episodes import FindingRule
from flowecg.kit.errors import PipelineError, suggest
from flowecg.kit.node import NodeSettings
from flowecg.runtime.beat_edits import EditBeats
from flowecg.runtime.episode_edits import EditAlerts, EditFindings, EpisodeEdits
from flowecg.runtime.finding_kinds import installed_kinds, kinds_of_step
from flowecg.spec.plan import DETECTOR, Link, Plan, Step
from flowecg.spec.rules import alerts_of, has_findings, origins
from flowecg.spec.segments import with_segments_table


def with_edits(plan: Plan, edits: Edits) -> Plan:
    """The plan with steps that correct its beats and findings for everything that takes them."""
    if edits.named("segment"):
        plan = with_segments_table(plan)
    if plan.beats is not None:
        step = Step(EDITS_NODE, EditBeats, NodeSettings(), {"beats": (plan.beats,)})
        plan = replace(_inserted(plan, [step]), beats=Link(EDITS_NODE, "beats"))
    elif any(each.action in (*BEAT_ACTIONS, "exclude") for each in edits.rows):
        raise PipelineError(
            f"this pipeline has no beats to edit. Name a detector {DETECTOR!r}, or give no edits."
        )
    return _with_episode_edits(plan, edits) if edits.findings else plan


def _with_episode_edits(plan: Plan, edits: Edits) -> Plan:
    steps = {step.id: step for step in plan.steps}
    declared = {link: kinds_of_step(steps[link.step]) for link in _rule_outputs(steps)}
    names = _NameCheck(edits, declared.values())
    if not declared:
        notice = "this pipeline has no finding rule, so the edits of episodes give no findings."
        return replace(plan, warnings=(*plan.warnings, notice))
    tables = [
        [each for each in origins(link, steps) if each in declared]
        for sink in plan.sinks
        for link in sink.links()
    ]
    adders = {name: _adders(name, tables, declared) for name in edits.findings}
    before_beats = {step.id for step in plan.reduced_to(EDITS_NODE).steps}
    added = []
    for link in declared:
        adds = tuple(name for name in adders if link in adders[name])
        settings = EpisodeEdits.Settings(adds=adds, seen=names.note)
        inputs: dict[str, tuple[Link, ...]] = {"findings": (link,)}
        if plan.beats and link.step not in before_beats:
            inputs["beats"] = (plan.beats,)
        added.append(Step(_id_after(link), EditFindings, settings, inputs))
        added += [
            Step(_id_after(alerts), EditAlerts, settings, {"alerts": (alerts,)})
            for alerts in alerts_of(steps[link.step])
        ]
    return _inserted(plan, list({step.id: step for step in added}.values()))


def _rule_outputs(steps: Mapping[str, Step]) -> list[Link]:
    """Where findings arise, as opposed to being merged or trimmed."""
    found = []
    for step in steps.values():
        ports = step.node.ports()
        own = [Link(step.id, port) for port, kind in ports.outputs.items() if has_findings(kind)]
        taken = [
            k for port, v in step.inputs.items() if has_findings(ports.inputs[port].type) for k in v
        ]
        found += [origin for link in (*own, *taken) for origin in origins(link, steps)]
        found += own if issubclass(step.node, FindingRule) else []
    return list(dict.fromkeys(found))


def _adders(
    name: str, tables: list[list[Link]], declared: Mapping[Link, Collection[str]]
) -> list[Link]:
    """A rule behind each table that may hold the finding, to give the user's episodes of it."""
    adders: list[Link] = []
    for rules in tables:
        if not set(rules) & set(adders):
            adders += [link for link in rules if name in declared[link]][:1]
    others = sorted((link for rules in tables for link in rules), key=lambda e: bool(declared[e]))
    return adders or others[:1]


class _NameCheck:
    """Refuses a name that is no finding. A rule without `kinds` tells its names only as it runs."""

    def __init__(self, edits: Edits, declared: Collection[Collection[str]]) -> None:
        self._edits, self._running = edits, len(declared)
        self._known = {*installed_kinds(), *(name for each in declared for name in each)}
        if all(declared):
            self._check()

    def note(self, names: list[str] | None) -> None:
        self._known.update(names or ())
        self._running -= names is None
        if names is None and not self._running:
            self._check()

    def _check(self) -> None:
        for edit in self._edits.rows:
            if edit.action in EPISODE_ACTIONS and edit.label not in self._known:
                advice = suggest(edit.label, sorted(self._known))
                raise self._edits.error(
                    edit, f"no rule has the finding {edit.label!r:.60}. {advice}"
                )


def _id_after(link: Link) -> str:
    return f"{EDITS_NODE} {link.step}.{link.port}"


def _inserted(plan: Plan, added: list[Step]) -> Plan:
    """The plan in which the output of each new step takes the place of its first input."""
    edited = {step.links()[0]: Link(step.id, *step.node.ports().outputs) for step in added}
    steps = {step.id: step for step in added}
    for step in plan.steps:
        is_looped = step.id in plan.looped
        steps[step.id] = step if is_looped else step.rewired(lambda link: [edited.get(link, link)])
    ordered: dict[str, Step] = {}

    def place(step_id: str) -> None:
        if step_id not in ordered:
            for earlier in steps[step_id].upstream():
                place(earlier)
            ordered[step_id] = steps[step_id]

    for step in (*plan.steps, *added):
        place(step.id)
    return replace(plan, steps=tuple(ordered.values()))
