"""Text whose layout could be misread: packets, LabChart, unnamed channels, and start times."""

import numpy as np
import pytest

from flowecg import InputError


def packets(lead, write, size=10):
    cells = [f"{value:.0f}" for value in lead]
    return [write(start / 250, cells[start : start + size]) for start in range(0, len(cells), size)]


PACKETS = {
    "bracketed": ("time,ecg,battery", lambda t, v: f"{t},[{', '.join(v)}],99"),
    "quoted": ("time,ecg", lambda t, v: f'{t},"{",".join(v)}"'),
    "spaces inside": ("time;ecg", lambda t, v: f"{t};{' '.join(v)}"),
    "semicolons inside": ("time,ecg", lambda t, v: f"{t},{';'.join(v)}"),
    "two lists": ("time\tacc\tecg", lambda t, v: f"{t}\t[1,2,3]\t[{','.join(v)}]"),
    "bare": ("time,ecg", lambda t, v: f"{t},{','.join(v)}"),
    "no names": ("", lambda t, v: f"{t},{','.join(v)}"),
    "numbered": (
        "time," + ",".join(f"ecg{n}" for n in range(10)),
        lambda t, v: f"{t},{','.join(v)}",
    ),
}


@pytest.mark.parametrize("name", PACKETS)
def test_rows_of_packets_give_the_signal_its_rate_and_its_gaps(name, lead, save, read):
    lines = packets(lead, PACKETS[name][1])
    signal = read(save([PACKETS[name][0], *lines[:200], *lines[203:]])).payload
    assert signal.fs == 250
    np.testing.assert_array_equal(signal.lead(), np.r_[lead[:2000], [np.nan] * 30, lead[2030:]])


@pytest.mark.parametrize("pattern", ["{},{},{},{},{}", "[{}, {}, {}, {}, {}]"])
def test_a_row_of_channels_is_no_packet(pattern, lead, save, read):
    lines = [pattern.format(*np.rint(value * np.linspace(0.8, 1, 5))) for value in lead]
    assert read(save(lines), fs=250, channel="all").payload.data.shape == (5000, 5)


def test_a_row_may_hold_a_whole_recording(lead, save, read):
    lines = ["date,frequency,signal"]
    for day, sign in ((1, 1), (2, -1)):
        lines.append(f'"2021-01-0{day} 10:00:00",250,"{",".join(f"{v:.0f}" for v in sign * lead)}"')
    signal, warnings = read(save(lines[:2]))
    assert (signal.fs, signal.lead().tolist(), warnings) == (250, lead.tolist(), "")
    with pytest.raises(InputError, match=r"each of the 2 rows .* ecg\.recording"):
        read(save(lines))
    np.testing.assert_array_equal(read(save(lines), recording=1).payload.lead(), -lead)
    assert read.context.start_time.day == 2


@pytest.mark.parametrize("mark", ",;")
def test_decimal_commas_survive_an_added_column(mark, lead, save, read):
    values = lead + np.arange(len(lead)) * 37 % 1000 / 1000
    lines = ["Messrate,512,note,469 Hertz", "Einheit,µV,note", ""]
    lines += [f"{value:.3f},note".replace(".", ",") for value in values]
    signal = read(save([line.replace(",", mark) for line in lines])).payload
    assert signal.fs == 512.469
    np.testing.assert_allclose(signal.lead() * 1000, values, atol=1e-9)


@pytest.mark.parametrize(
    ("first", "warning"),
    [
        ("about {}", "line 1 is taken for a title"),
        ("{}x?", "line 1"),
        ("Subject 9041", ""),
        ("2020-12-24", ""),
    ],
)
def test_an_unreadable_first_value_is_mentioned(first, warning, lead, save, read):
    warnings = read(save([first.format(lead[0]), *map(str, lead[1:])]), fs=250).warnings
    assert warning in warnings and bool(warning) == bool(warnings)


def labchart(lead, unit="µV", *, timed=True):
    head = [
        "Interval=\t0.004 s",
        "ExcelDateTime=\t4.5000500000000000e+04\t03/15/23 12:00:00.000000",
        "TimeFormat=\tStartOfBlock",
        "DateFormat=\t",
        "ChannelTitle=\tCuff\tEKG chest",
        f"Range=\t10.000 V\t500.0 {unit}",
        "UnitName=\tmmHg\t*",
    ]
    lines = [f"{n / 250:.3f}\t" * timed + f"{n % 5}.5\t{value}" for n, value in enumerate(lead)]
    for row in (0, 700, 3000, -1):
        lines[row] += "\t#* dose 2, left arm"
    return head + lines


@pytest.mark.parametrize("timed", [True, False])
def test_labchart_titles_comments_and_blocks(timed, lead, save, read):
    block = labchart(lead, timed=timed)
    signal, warnings = read(save(block))
    assert (signal.channels, signal.unit, signal.fs, warnings) == (("EKG chest",), "mV", 250, "")
    assert read.context.start_time.isoformat() == "2023-03-15T12:00:00"
    assert read(save(block), channel="Cuff").payload.unit == "mmHg"
    twice = read(save(block * 2)).payload.lead()
    np.testing.assert_allclose(twice * 1000, np.r_[lead, np.nan, lead])


@pytest.mark.parametrize("timed", [True, False])
def test_labchart_blocks_and_comments_lie_on_the_clock(timed, lead, save, read):
    block = labchart(lead, timed=timed)
    later = [line.replace("4.5000500000000000e+04", "4.5000500694444444e+04") for line in block]
    signal, warnings = read(save([*block, "", *later]), block=999)
    np.testing.assert_allclose(signal.lead() * 1000, np.r_[lead, [np.nan] * 10_000, lead])
    assert "40.000 s" in warnings
    notes = read.context.annotations
    assert {each.name for each in notes} == {"dose 2, left arm"}
    assert [each.start_s for each in notes] == [0, 2.8, 12, 19.996, 60, 62.8, 72, 79.996]


@pytest.mark.parametrize("title", ["V -> kPa", "cuff #1 left", '5" hose', "a=b", "1", "", "[1, 2]"])
def test_an_odd_labchart_title_shifts_no_column(title, lead, save, read):
    signal = read(save([line.replace("Cuff", title) for line in labchart(lead)])).payload
    assert signal.channels == ("EKG chest",)
    np.testing.assert_allclose(signal.lead() * 1000, lead)


@pytest.mark.parametrize("title", ["V -> kPa", "cuff (left, raw)", '"a, b"', "#1 x", '5" hose'])
def test_an_odd_title_shifts_no_column(title, lead, save, read):
    rows = (f"{n / 250},{n % 7},{value},{n % 5}" for n, value in enumerate(lead))
    signal = read(save([f"time,{title},ECG,x", *rows])).payload
    np.testing.assert_array_equal(signal.lead(), lead)


@pytest.mark.parametrize("separator", [" ", ",", "\t", ";", ", "])
@pytest.mark.parametrize("names", [([], []), (["time"], ["ECG"])])
def test_a_row_of_times_and_a_row_of_samples(separator, names, lead, save, read, monkeypatch):
    monkeypatch.setattr("flowecg_io.files.text.lines.BLOCK_CHARS", 20_000)
    rows = ([*names[0], *np.arange(5000) / 250], [*names[1], *lead])
    signal = read(save([separator.join(map(str, row)) for row in rows])).payload
    assert signal.fs == 250
    np.testing.assert_array_equal(signal.lead(), lead)


def test_a_column_may_give_the_unit(lead, save, read):
    signal = read(save(["time,voltage,units", *(f"{n / 250},{v},mcV" for n, v in enumerate(lead))]))
    np.testing.assert_allclose(signal.payload.lead() * 1000, lead)


def test_labchart_blocks_that_differ_are_read_one_at_a_time(lead, save, read):
    path = save(labchart(lead) + labchart(lead / 1000, "mV"))
    with pytest.raises(InputError, match="block 1 has another Range"):
        read(path)
    np.testing.assert_allclose(read(path, recording=1).payload.lead(), lead / 1000)


def test_unnamed_channels_are_told_by_their_shape(lead, save, read):
    t, noise = np.arange(len(lead)) / 250, np.random.default_rng(0).normal(size=len(lead))
    pulse, trigger = np.sin(t * 3.6) ** 4, (t % 0.5 < 0.05) + noise / 500
    sound = np.sin(t * 2 * np.pi * 70) * np.exp(-(((t % 0.8 - 0.1) / 0.02) ** 2))
    table = np.column_stack([pulse, trigger, sound, noise, lead / 1000])
    lines = [",".join(f"{value:.4f}" for value in row) for row in table]
    signal, warnings = read(save(["a,b,c,d,e", *lines]), fs=250)
    assert signal.channels == ("e",) and "shaped like one" in warnings


@pytest.mark.parametrize("heading", ["ecg [?V]", "ecg (\ufffdV)", "ecg_?V"])
def test_a_garbled_unit_in_a_heading_is_not_volts(heading, lead, save, read):
    signal, warnings = read(
        save([f"time,{heading}", *(f"{n / 250},{v}" for n, v in enumerate(lead))])
    )
    assert signal.unit == "unknown" and "garbled" in warnings


@pytest.mark.parametrize(
    ("unit", "factor", "likely"), [("mV", 1, "uV"), ("V", 1, "uV"), ("uV", 1e-3, "mV")]
)
def test_an_impossible_amplitude_names_the_likely_unit(unit, factor, likely, lead, save, read):
    path = save([f"ecg [{unit}]", *map(str, lead * factor)])
    assert f"probably in {likely}" in read(path, fs=250).warnings
    assert "no ECG" not in read(path, fs=250, unit=likely).warnings


@pytest.mark.parametrize(
    ("above", "time", "start"),
    [
        ("", "2020-12-24T08:30:{:06.3f}+01:00", "2020-12-24T08:30:00+01:00"),
        ("", "2020-12-24,08:30:{:06.3f}", "2020-12-24T08:30:00"),
        ("", "16087986{:06.3f}", "2020-12-24T08:30:00+00:00"),
        ("Recorded,2020-12-24 08:30:00 -0500", "{}", "2020-12-24T08:30:00-05:00"),
        ("Exported,2020-12-24 08:30:00", "{}", None),
        ("Date of birth,1950-02-01 00:00:00", "{}", None),
        ("", "08:30:{:06.3f}", None),
        ("", "01/02/2020 08:30:{:06.3f}", None),
    ],
)
def test_a_start_time_is_never_made_up(above, time, start, lead, save, read):
    read(save([above, *(f"{time.format(n / 250)},{v}" for n, v in enumerate(lead[:500]))]))
    assert start == (read.context.start_time and read.context.start_time.isoformat())
