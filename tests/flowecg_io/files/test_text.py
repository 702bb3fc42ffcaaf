import contextlib
import json
import tracemalloc

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from flowecg import InputError
from flowecg.kit.context import Context
from flowecg.testing import synthetic_ecg
from flowecg_io import flowecg_formats
from flowecg_io.nodes.source.file import FileSource

MV = synthetic_ecg(3, 250)[0].lead().round(3)
UV = np.rint(MV * 1000).astype(int)
PLAIN = ["time (s),ECG [mV]", *(f"{n / 250:.3f},{v}" for n, v in enumerate(MV))]


def rows(pattern):
    return [pattern.format(n=n, s=n / 250, ms=n * 4, mv=v, uv=UV[n]) for n, v in enumerate(MV)]


def swapped(lines, *pairs):
    for old, new in pairs:
        lines = [line.replace(old, new) for line in lines]
    return lines


def apple(rate, lead, unit, mark="."):
    head = ["Name,Ann Lee", 'Born,"5 Feb 1952"', 'Device,"Watch5,1"', rate, "", "", lead, unit, ""]
    return head + swapped(rows("{uv:.3f}"), (".", mark))


def opensignals(**devices):
    return ["# OpenSignals Text File Format", "# " + json.dumps(devices), "# EndOfHeader"]


def device(position, *sensors):
    columns = ["nSeq", "DI", *(f"CH{position}{n}" for n in range(len(sensors)))]
    facts = {"sampling rate": 250, "convertedValues": 1, "position": position}
    return {"sensor": sensors, "column": columns, **facts}


LAYOUTS = {
    "plain": PLAIN,
    "upper case": [line.upper() for line in PLAIN],
    "semicolons and decimal commas": swapped(PLAIN, (",", ";"), (".", ",")),
    "quoted decimal commas": ["t,ecg_mv", *swapped(rows('"{s}"|"{mv}"'), (".", ","), ("|", ","))],
    "spaces and decimal commas": ["t [s] ecg [mV]", *swapped(rows("{s:.3f} {mv:.3f}"), (".", ","))],
    "whole lines quoted": [f'"{line}"' for line in PLAIN],
    "title rows": ["Ann Lee, 5 Feb 1952", "Notch filter,50 Hz", "", *PLAIN],
    "units row": ["Zeit;EKG", "ms;µV", *rows("{ms};{uv}")],
    "a lead above its unit": ["time,II", "s,mV", *rows("{s},{mv}")],
    "offset table": [",,", *(f",{line}," for line in PLAIN), ",,", ",,"],
    "empty rows": [*PLAIN[:9], "", ",", *PLAIN[9:], "", "", "", ""],
    "totals": [*PLAIN, "Total,12.5"],
    "numpy": ["# time ecg_mV", *rows("{s:.18e} {mv:.18e}")],
    "pandas": [",time,ecg_mV", *rows("{n},{s},{mv}")],
    "R": ['"time" "ecg_mV"', *rows('"{n}" {s} {mv}')],
    "other columns first": ["id,acc_x,hr,ecg_uV,millis", *rows("S1,{mv},60,{uv},{ms}")],
    "a rising signal is no clock": [
        "fs=250",
        "skin,temp,ecg_mV",
        *(f"{(n / 99) ** 4},{30 + n / 300},{v}" for n, v in enumerate(MV)),
    ],
    "volts": ["Time,Lead II (V)", *(f"{n / 250},{v / 1000:.6f}" for n, v in enumerate(MV))],
    "thousands": ["time_ms,ecg_uV", *rows('"{ms:,}","{uv:,}"')],
    "thousands points": ["time_ms;ecg_uV", *swapped(rows("{ms:,};{uv:,}"), (",", "."))],
    "units in cells": ["time,ecg", *swapped(rows("{s} s,{mv} mV"), ("-", "−"))],
    "rate in a comment": ["# Sampling Rate (Hz):= 250.00", "# Units:= mV", "ecg_mV", *rows("{mv}")],
    "rate in kHz": ["fs = 0.25 kHz", "Unit: uV", *rows("{uv}")],
    "one line": ["Sample rate,250", "Unit,uV", ", ".join(rows("{uv}"))],
    "Apple, French": apple(
        "Fréquence,250,000\xa0hertz", "Dérivation,Dérivation I", "Unité,µV", ","
    ),
    "Apple, Spanish": apple('Frecuencia,"250,0 hercios"', "Derivación,I", "Unidad,µV", ","),
    "Apple, Japanese": apple("サンプルレート,250ヘルツ", "リード,第I誘導", "単位,µV"),
    "Apple, Chinese": apple("采样率,250赫兹", "导联,导联I", "单位,µV"),
    "Apple, split at its commas": swapped(
        apple("Messrate,250,000 Hertz", "Ableitung,Ableitung I", "Einheit,µV", ","), (",", ";")
    ),
    "Shimmer": [
        '"sep=,"',
        "S_Timestamp_FormattedUnix_CAL,S_Accel_X_CAL,S_ECG_EMG_Status1_CAL,S_ECG_RESP_24BIT_CAL,"
        "S_ECG_LL-RA_24BIT_RAW,S_ECG_LL-RA_24BIT_CAL,",
        "yyyy/mm/dd hh:mm:ss.000,m/(s^2),no_units,mV,no_units,mV,",
        *rows("2020/01/31 10:00:{s:06.3f},9.8,128,0.5,{uv},{mv},"),
    ],
    "Biopac": [
        *["a.acq", "4 msec/sample", "2 channels", "RSP", "Volts", "ECG100C", "mV"],
        *["CH1,CH2,", "750 samples,750 samples,", *rows("0.5,{mv},")],
    ],
    "Biopac in ms": [
        *["a.acq", "4 msec/sample", "2 channels", "EMG (5 - 250 Hz)", "mV", "ECG", "mV"],
        *["milliSec\tCH1\tCH14\t", "\t750\t750\t", *rows("{ms}\t0.5\t{mv}\t")],
    ],
    "OpenSignals, two devices": [
        *opensignals(b=device(1, "EDA", "ECG"), a=device(0, "EMG")),
        *rows("{n}\t0\t0.5\t{n}\t0\t3.{n}\t{mv}\t"),
    ],
    "PhysioNet with dates": [
        "'Time and date','RESP','II'",
        "'hh:mm:ss.mmm dd/mm/yyyy','mV','mV'",
        *rows("'[10:00:{s:06.3f} 01/02/2010]',0.5,{mv}"),
    ],
    "PhysioNet by sample": ["'sample interval','II'", "'0.004 sec','mV'", *rows("{n},{mv}")],
    "old Shimmer": [
        "S\tS",
        "Timestamp\tECG LL-RA",
        "CAL\tCAL",
        "mSecs\tmVolts",
        *rows("{ms}\t{mv}"),
    ],
    "LabChart": ["Interval=\t0.004 s", "ChannelTitle=\tECG", "UnitName=\tmV", *rows("{s}\t{mv}")],
}


def assert_is_the_ecg(signal):
    assert (signal.fs, signal.unit) == (250, "mV")
    np.testing.assert_allclose(signal.data, MV[:, None], atol=1e-9)


@pytest.mark.parametrize("name", LAYOUTS)
def test_every_layout_gives_the_same_signal(name, save, read):
    signal, warnings = read(save(LAYOUTS[name]))
    assert_is_the_ecg(signal)
    assert "Lee" not in repr(signal) and bool(warnings) == (name == "totals")


@pytest.mark.parametrize("line_end", ["\r\n", "\r", "\r\r\n"])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252", "mac_roman"])
def test_encodings_and_line_ends(encoding, line_end, save, read):
    assert_is_the_ecg(read(save(line_end.join(LAYOUTS["Apple, French"]), encoding=encoding))[0])


def test_a_code_page_is_told_by_its_word_for_hertz(save, read):
    lines = apple("Частота,250 Гц", "Отведение,Отведение I", "Единица,мкВ", ",")
    assert_is_the_ecg(read(save(lines, encoding="cp1251")).payload)


@pytest.mark.parametrize(
    "lines",
    [
        rows("{uv}"),
        ["ECG of Ann Lee", *rows("{uv}")],
        ["Name,Ann Lee", *rows("{n},{uv}")],
        rows("{uv},0,0"),
        rows("ECG:{uv},BPM:60"),
        [" ".join(rows("{uv}"))],
        [str(UV.tolist())],
        [*rows("{uv}"), "\0" * 999],
    ],
    ids=lambda lines: lines[0][:12],
)
def test_bare_values_need_a_rate_and_claim_no_voltage(lines, save, read):
    with pytest.raises(InputError, match="--fs"):
        read(save(lines))
    signal = read(save(lines), fs=250).payload
    assert signal.unit == "counts" and "Lee" not in repr(signal)
    np.testing.assert_array_equal(signal.lead(), UV)


@pytest.mark.parametrize("cell", ["", "NaN", "n/a", "#DIV/0!", "inf", "1e308", "about 3", "1,5"])
@pytest.mark.parametrize("row", [0, 300])
def test_a_bad_cell_is_one_missing_sample(cell, row, save, read):
    lines = PLAIN.copy()
    lines[row + 1] = f"{row / 250},{cell}"
    signal, warnings = read(save(lines))
    np.testing.assert_array_equal(signal.lead(), np.where(np.arange(750) == row, np.nan, MV))
    assert cell not in ("about 3", "1,5") or f"line {row + 2}" in warnings


def test_without_times_a_run_of_empty_lines_is_a_gap(save, read):
    lines = rows("{mv}")
    lines[100:110], lines[200] = [""] * 10, '""'
    signal, warnings = read(save([*lines[:300], "", *lines[300:]]), fs=250)
    assert np.flatnonzero(np.isnan(signal.lead())).tolist() == [*range(100, 110), 200]
    assert len(signal) == 750 and "1 empty line(s)" in warnings


def test_channels_go_by_the_names_in_the_file(save, read):
    path = save(["t,Lead I [uV],Lead II [uV],acc", *rows("{s},0,{uv},{n}.5")])
    assert read(path).payload.channels == ("II",)
    assert read(path, channel="all").payload.channels == ("I", "II")
    assert read(path, channel="Lead I [uV]").payload.channels == ("I",)
    assert "contradicts" in read(path, unit="mV").warnings


@pytest.mark.parametrize("second", [[0], range(400, 500), [9, 10, 11]])
def test_whole_numbers_with_a_comma_between_are_columns(second, save, read):
    lines = [f"{500 + n % 9},{second[n % len(second)]}" for n in range(200)]
    assert read(save(lines), fs=250, channel=0).payload.lead()[:2].tolist() == [500, 501]


def test_marks_that_first_appear_late_are_read_by_their_size(save, read):
    lines = [*(str(900 + n % 9) for n in range(2500)), "1.020", "1,030", "912.125"]
    values = read(save(lines), fs=250, channel=0).payload.lead()
    assert values[-3:].tolist() == [1020, 1030, 912.125]


@pytest.mark.parametrize(
    ("heading", "gap", "row"),
    [
        ("ecg", "nan", "{}"),
        ("ecg", '""', "{}"),
        ("I,II", "0.5,", "0.5,{}"),
        ("n,ecg", "7,", "7,{}"),
    ],
)
def test_a_long_gap_at_the_start_keeps_its_time(heading, gap, row, save, read):
    signal = read(save([heading, *[gap] * 3000, *map(row.format, MV)]), fs=250).payload
    np.testing.assert_array_equal(signal.lead(), np.r_[np.full(3000, np.nan), MV])


def test_a_choice_among_unnamed_columns_is_reported(save, read):
    assert "--channel" in read(save(rows("{mv},{uv}")), fs=250).warnings


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ([f"{500 + n % 9},{400 + n % 7}" for n in range(99)], "ecg.delimiter=comma"),
        (swapped(["time,ecg", *rows("{s:.3f},{mv:.3f}")], (".", ",")), "decimal mark"),
        (["time,ecg"], "no rows of numbers"),
        (['{"data": [', *rows("{uv},"), "]}"], "JSON"),
        ([PLAIN[0], *PLAIN[:0:-1]], "runs backwards"),
        (["time,hr", *rows("{n}0.5,{uv}")], "no channel looks like an ECG"),
        (["time_s,ecg", *rows("{n},{uv}")], "too few for an ECG"),
        (["Filter,150 Hz", "Rate,72", "Frequency,50 Hz", *rows("{uv}")], "--fs"),
        ([*PLAIN, "1" * 2_000_000], "a line is longer"),
        ([",".join(["1"] * 2000)] * 2, "a row per sample"),
        ([*PLAIN, *rows("99999999{s:07.3f},{mv}")], "A gap may last"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_refusals_name_the_cause(lines, message, save, read):
    with pytest.raises(InputError, match=message):
        read(save(lines))


def test_memory_does_not_grow_with_the_file(save):
    def peak_bytes(count):
        path = save("ecg\n" + "1.000976562500000000000000000000\n" * count)
        source = FileSource(
            FileSource.Settings(fs=250), "e", Context(path, formats=flowecg_formats())
        )
        tracemalloc.start()
        try:
            assert sum(map(len, source.read())) == count
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    assert peak_bytes(150_000) < 1.1 * peak_bytes(50_000)


TOKENS = [*"019,;\t \n\"'.-:e#", "time", "ecg", "rr", " Hz", "1e308", "nan", "00:01.5", "\n\n\n\n"]
NOISE = st.lists(st.sampled_from(TOKENS), max_size=12).map("".join)


@pytest.mark.filterwarnings("error")
def test_any_text_gives_a_result_or_our_error(tmp_path, read, read_rr):
    path = tmp_path / "input"
    damaged = st.tuples(
        st.sampled_from([*LAYOUTS.values(), ["time,rr", *rows("{n}.8,8{n:02}")], []]),
        st.integers(0, 30),
        st.lists(st.tuples(st.integers(0, 400), NOISE), max_size=4),
    )

    @settings(max_examples=100)
    @given(damaged, st.binary(max_size=8))
    def check(recipe, prefix):
        lines, length, edits = recipe
        text = "\n".join(lines[:length])
        for place, noise in edits:
            text = text[:place] + noise + text[place:]
        path.write_bytes(prefix + text.encode())
        with contextlib.suppress(InputError):
            assert not np.isinf(read(path, fs=250).payload.data).any()
        with contextlib.suppress(InputError):
            assert (np.diff(read_rr(path).payload["sample"]) > 0).all()

    check()
