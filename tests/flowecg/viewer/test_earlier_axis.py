"""The signal for a result of release 0.2.0, which left out the pauses of a recording."""

import numpy as np
import pytest

from flowecg import InputError, Signal
from flowecg.viewer.leads.earlier_axis import OtherTimeAxisError, on_earlier_axis

BLOCKS = np.split(np.arange(60.0), [20, 45])


def joined(gap):
    first, second, third = BLOCKS
    return np.concatenate([first, [np.nan] * gap, second, [np.nan] * gap, third])


def shown(data, samples, chunk):
    def read():
        return (Signal(data[at : at + chunk], 10, start=at) for at in range(0, len(data), chunk))

    values = []
    try:
        for each in on_earlier_axis(read, samples, "file"):
            assert each.start == len(values)
            values += each.lead().tolist()
    except OtherTimeAxisError as error:
        return values, str(error)
    return values, ""


@pytest.mark.parametrize("chunk", [1, 7, 1000])
@pytest.mark.parametrize(
    ("samples", "expected", "words"),
    [
        (86, joined(13), ""),
        (62, joined(1), "as it read it"),
        (60, joined(0), "as it read it"),
        (20, BLOCKS[0], "as it read it"),
        (58, joined(13)[:58], "as it read it"),
        (70, BLOCKS[0], "up to the first gap"),
    ],
    ids=["no pause", "one sample", "none", "first part", "two parts", "unexplained"],
)
def test_only_what_fits_the_beats_is_shown(samples, expected, words, chunk):
    values, notice = shown(joined(13), samples, chunk)
    np.testing.assert_array_equal(values, expected)
    assert words in notice and bool(words) == bool(notice)


def test_another_length_without_a_gap_shows_nothing():
    with pytest.raises(InputError, match="No signal is shown"):
        shown(joined(0), 50, 7)
