"""The role of a finding rule: episodes, and an alert as each opens and closes."""

import warnings
from collections.abc import Mapping

import numpy as np

from flowecg.kit.findings import Alerts, FindingKind, Findings
from flowecg.kit.payloads import Beats, Events, Signal, Spans
from flowecg.testing.driving import quiet_context
from flowecg.testing.roles.base import Cases, Role
from flowecg.testing.samples import varied_ecg
from flowecg.testing.streaming import Trial

_USE_EPISODES = "Let `self.episodes` make both"


class Rule(Role):
    signature = "(self, ...) -> Flags, and derive from FindingRule"
    outputs = (Spans, Alerts)
    _has_fired = False

    def recognises(self, trial: Trial) -> bool:
        findings = trial.output(Spans)
        return trial.output(Alerts) is not None and findings is not None and "finding" in findings

    def further_cases(self, signal: Signal, beats: Beats) -> Cases:
        yield "a varied rhythm", *varied_ecg(signal.fs, signal.channels)

    def check_result(self, trial: Trial) -> None:
        findings, alerts = trial.output(Spans), trial.output(Alerts)
        missing = [name for name in Findings.column_names if name not in findings]
        assert not (self.is_claimed and missing), (
            f"its findings lack the columns {', '.join(missing)}. {_USE_EPISODES}"
        )
        assert (findings["start"] <= findings["end"]).all(), "a finding ends before it starts"
        states = set(alerts["state"].tolist())
        assert states <= {"opened", "closed"}, (
            f"an alert's `state` is opened or closed, not {states}"
        )
        declared = self._declared_findings()
        must_declare = self.is_claimed or (declared and len(self.node.plan.steps) == 1)
        # A graph may withdraw a finding after its alert has gone out.
        may_withdraw = len(self.node.plan.steps) > 1
        for name in sorted({*findings["finding"].tolist(), *alerts["finding"].tolist()}):
            self._has_fired = True
            assert name in declared or not must_declare, (
                f"it gives the finding {name!r}, which it does not declare. "
                f"Add it to the class, as in kinds = {{{name!r}: FindingKind('its title')}}"
            )
            own = findings.take(findings["finding"] == name), alerts.take(alerts["finding"] == name)
            _check_agreement(name, *own, may_withdraw)

    def check_use(self, signal: Signal, beats: Beats) -> None:
        if self.is_claimed and not self._has_fired:
            warnings.warn(
                "the rule found nothing in any test signal, so its findings and alerts are "
                "unchecked. Give check_node `settings` or `inputs` with which it holds.",
                stacklevel=3,
            )

    def _declared_findings(self) -> set[str]:
        nodes = [step.build(quiet_context()) for step in self.node.plan.steps]
        tables = [
            each for node in nodes if isinstance(each := getattr(node, "kinds", None), Mapping)
        ]
        return {name for each in tables for name in each if isinstance(each[name], FindingKind)}


def _check_agreement(name: str, findings: Events, alerts: Events, may_withdraw: bool) -> None:
    opened, closed = (alerts.take(alerts["state"] == state) for state in ("opened", "closed"))
    assert len(opened) == len(closed) and (opened["sample"] <= closed["sample"]).all(), (
        f"{name!r} has {len(opened)} alerts that open it and {len(closed)} that close it after "
        "them. Close each episode once, at the latest when `last` is set"
    )
    is_alerted, is_found = len(opened) > 0, len(findings) >= len(opened)
    if "start" in alerts:
        starts = findings["start"][:, None]
        # A long episode comes as several findings, with one pair of alerts.
        is_within = (closed["start"] <= starts) & (starts <= closed["sample"])
        is_alerted = bool(is_within.any(axis=1).all())
        is_found = bool(np.isin(opened["start"], starts).all())
    assert is_alerted, f"a finding {name!r} has no alert. {_USE_EPISODES}"
    assert is_found or may_withdraw, (
        f"an alert of {name!r} has no finding with its `start`. {_USE_EPISODES}"
    )
