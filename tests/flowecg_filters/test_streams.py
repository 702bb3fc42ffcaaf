"""What all filters owe to gaps, offsets and channels."""

import numpy as np
import pytest

from flowecg import InputError, NodeRef, Signal, SlidingFilter
from flowecg.testing import apply_node, synthetic_ecg
from tests.shipped import node_classes

FS = 250
NOT_IN_ECG_UNITS = {"filter.difference", "filter.moving_sum", "flag.running_maximum"}
FILTERS = [
    node.name
    for node in node_classes("filter.*", "baseline.*", "background.*", "flag.*_maximum")
    if issubclass(node, SlidingFilter) and node.name not in NOT_IN_ECG_UNITS
]
ECG = synthetic_ecg(30, FS, ("I", "II"))[0]


@pytest.mark.parametrize("name", FILTERS)
@pytest.mark.parametrize(("length", "missing"), [(1, np.nan), (1, np.inf), (500, np.nan)])
def test_gap_stays_where_it_is_and_harms_only_its_surroundings(name, length, missing):
    data = ECG.data.copy()
    data[3000 : 3000 + length, 0] = missing
    result, intact = (
        apply_node(name, signal=ECG.with_data(each)).data for each in (data, ECG.data)
    )
    np.testing.assert_array_equal(np.isnan(result), ~np.isfinite(data))
    reach = round(NodeRef(use=name).lookahead_s * FS)
    far = np.r_[: 3000 - reach, 3000 + length + reach : len(data)]
    np.testing.assert_allclose(result[far, 0], intact[far, 0], atol=1e-9)
    np.testing.assert_allclose(result[:, 1], intact[:, 1], atol=1e-9)
    assert np.nanmax(np.abs(result - intact)) < (0.02 if length == 1 else 0.2)


@pytest.mark.parametrize("name", FILTERS)
def test_offset_causes_no_transient_at_the_ends_or_after_a_gap(name):
    data = ECG.data.copy()
    data[3000:3100] = np.nan
    offset = np.where(np.arange(len(data)) < 3050, 30_000.0, -8000.0)[:, None]
    plain = apply_node(name, signal=ECG.with_data(data)).data
    shifted = apply_node(name, signal=ECG.with_data(data + offset)).data
    removes_offset = name.startswith("baseline") or name in ("filter.highpass", "filter.bandpass")
    np.testing.assert_allclose(shifted - (0 if removes_offset else offset), plain, atol=1e-6)


@pytest.mark.parametrize("name", FILTERS)
def test_flat_line_stays_exactly_flat(name):
    assert np.ptp(apply_node(name, signal=Signal(np.full(3000, 1024.3), 360)).data) == 0


def test_pick_takes_channels_by_name_and_in_order():
    assert apply_node("filter.pick", signal=ECG).channels == ("II",)
    swapped = apply_node("filter.pick", {"channel": ["ii", 0]}, signal=ECG)
    np.testing.assert_array_equal(swapped.data, ECG.data[:, ::-1])
    with pytest.raises(InputError, match="no channel 'V1'"):
        apply_node("filter.pick", {"channel": "V1"}, signal=ECG)


def test_rectify_has_a_dead_zone_and_warns_of_other_units():
    warnings, signal = [], Signal([-2, -0.05, np.nan, 0.5], FS, unit="counts")
    result = apply_node("filter.rectify", {"dead_zone_mv": 0.1}, warnings=warnings, signal=signal)
    np.testing.assert_array_equal(result.lead(), [2, 0, np.nan, 0.5])
    assert "counts" in warnings[0]
