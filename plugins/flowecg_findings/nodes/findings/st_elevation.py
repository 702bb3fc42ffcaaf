"""The rule on ST elevation."""

import functools
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from pydantic import Field, PositiveFloat

from flowecg import Column, FindingKind, Samples, Subject, Tally
from flowecg_findings.lead_groups import LeadGroups
from flowecg_findings.shape_rule import RESTING_LEADS, Said, ShapeRule, said
from flowecg_findings.windows import LARGEST_QRS_MV, WindowRows

_LEAD_GROUPS = {
    "inferior": ["II", "III", "aVF"],
    "anterior": ["V1", "V2", "V3", "V4"],
    "lateral": ["I", "aVL", "V5", "V6"],
}
_V2_V3_STEP_MV, _YOUNG_MAN_YEARS = 0.05, 40
# Early repolarisation, which is normal, reaches about this far above the limits.
_NORMAL_VARIANT_MV = 0.15


def _kinds(groups: Iterable[str]) -> dict[str, FindingKind]:
    return {
        f"{group}_st_elevation": FindingKind(
            f"{group} ST elevation", rank=52, unit="mV", worst="highest"
        )
        for group in groups
    }


class StElevation(ShapeRule, name="findings.st_elevation"):
    """`GROUP_st_elevation`: the J point and the ST level are raised in contiguous leads.

    Chest leads are contiguous if they are neighbours, also across two groups. Other leads are
    contiguous with all of their group.
    """

    kinds: Mapping[str, FindingKind] = _kinds(_LEAD_GROUPS)

    class Settings(ShapeRule.Settings):
        elevation_mv: PositiveFloat | None = 0.1
        """A lead is elevated if its J point and ST level are this high; `null` is off."""
        v2_v3_mv: PositiveFloat = 0.2
        """The same for V2 and V3, which are higher in health."""
        by_age_and_sex: bool = False
        """Whether that limit is 0.05 mV lower for a woman, and higher for a man under 40."""
        min_leads: int = Field(2, ge=1)
        """So many contiguous elevated leads are `GROUP_st_elevation`."""
        groups: dict[str, list[str]] = Field(_LEAD_GROUPS)
        """The leads of each group, in any letter case."""
        discordant_share: float = Field(0.25, ge=0)
        """In a wide QRS that points down, ST must also reach this share of its depth."""
        wide_qrs_ms: PositiveFloat = 120.0
        """A QRS this long or longer is wide for that purpose."""
        join_s: float = Field(30.0, ge=0, le=3600)
        """An episode continues through a shorter lapse, unless the rhythm is paced there."""

    _groups: LeadGroups | None = None

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self.kinds = _kinds(self.settings.groups)

    def can_look(self, windows: WindowRows) -> Column:
        return np.asarray(
            (windows["unit"] == "mv") & np.isfinite(windows.by_channel("st_level")).any(axis=1)
        )

    def test(self, windows: WindowRows) -> None:
        has_leads = len(windows.channels) >= self.settings.min_leads
        if self.settings.elevation_mv is None or not self.settings.groups or not has_leads:
            return
        if self._groups is None:
            self._groups = LeadGroups(
                windows.channels, self.settings.groups, self.settings.min_leads
            )
        if not self._groups.can_fire:
            if len(windows.channels) >= RESTING_LEADS:
                self.warn(
                    "no group of leads such as II, III and aVF is among the channels, so ST "
                    "elevation is not tested. Name the leads, or set st_groups."
                )
            return
        if windows["unit"][0] != "mv":
            self.warn(
                "the signal is not in mV, so ST elevation is not tested. "
                "If you know its unit, give it with --set ecg.unit=mV."
            )
            return
        v2_v3_mv, whose = self.settings.v2_v3_mv, ""
        if self.settings.by_age_and_sex:
            v2_v3_mv, whose = (
                round(v2_v3_mv + _v2_v3_step_mv(self.context.subject), 6),
                f"; {self.context.subject}",
            )
        is_higher = [lead in ("V2", "V3") for lead in windows.leads]
        limits_mv = np.where(is_higher, v2_v3_mv, self.settings.elevation_mv)
        st_mv = np.minimum(windows.by_channel("j_point"), windows.by_channel("st_level"))
        elevated = (
            (st_mv >= limits_mv) & ~self._is_secondary(windows, st_mv) & self._is_plausible(windows)
        )
        describe = functools.partial(_describe, windows.channels, limits_mv, whose)
        for group, counted in self._groups.contiguous(elevated).items():
            figures = np.column_stack([np.where(counted, st_mv, np.nan), windows["paced"]])
            self.flag(f"{group}_st_elevation", windows, counted.sum(axis=1) > 0, figures, describe)

    def applies(self, windows: WindowRows) -> Column:
        return np.asarray(windows["conducted"] | windows["paced"])

    def _is_secondary(self, windows: WindowRows, st_mv: Samples) -> Column:
        """Whether a wide or paced QRS that points down explains the elevation."""
        depth_mv = windows.by_channel("qrs_depth")
        is_wide = (np.round(windows["qrs_ms"]) >= self.settings.wide_qrs_ms) | windows["paced"]
        points_down = depth_mv > windows.by_channel("r_amplitude")
        return np.asarray(
            is_wide[:, None] & points_down & (st_mv < self.settings.discordant_share * depth_mv)
        )

    def _is_plausible(self, windows: WindowRows) -> Column:
        """False for a lead whose QRS no heart gives, and for all leads if most are like that."""
        height_mv = windows.by_channel("qrs_amplitude")
        is_too_tall = height_mv > LARGEST_QRS_MV
        if is_too_tall.any():
            self.warn(
                f"a QRS is over {LARGEST_QRS_MV:g} mV tall, so ST elevation is not tested there. "
                "The unit is probably wrong; give the right one, as in --set ecg.unit=uV."
            )
        are_most = 2 * is_too_tall.sum(axis=1) > np.isfinite(height_mv).sum(axis=1)
        return np.asarray(~is_too_tall & ~are_most[:, None])


def _v2_v3_step_mv(subject: Subject) -> float:
    if subject.sex == "female":
        return -_V2_V3_STEP_MV
    is_young = subject.age_years is not None and subject.age_years < _YOUNG_MAN_YEARS
    return _V2_V3_STEP_MV if subject.sex == "male" and is_young else 0.0


def _describe(channels: list[str], limits_mv: Samples, whose: str, tally: Tally) -> Said:
    means = (tally.totals / np.maximum(tally.counts, 1))[:-1]
    parts = [
        f"{channels[lead]} {means[lead]:.2f} mV (>= {limits_mv[lead]:g})"
        for lead in np.flatnonzero(tally.counts[:-1])
    ]
    doubts = {
        "a normal variant is not ruled out": bool((means - limits_mv).max() < _NORMAL_VARIANT_MV),
        "in a paced rhythm": bool(tally.totals[-1]),
    }
    return said(float(means.max()), f"ST in {', '.join(parts)}{whose}", doubts)
