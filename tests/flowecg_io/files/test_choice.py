"""Which signal is read, what is said of the others, and what is refused by name."""

import numpy as np
import pytest

from flowecg import InputError

NOISE = np.random.default_rng(0).normal(0, 20, 5000)


@pytest.fixture
def leads(tmp_path):
    def write(**signals):
        data = np.column_stack(list(signals.values()))
        np.savez(tmp_path / "x.npz", ecg=data, fs=250, unit="uV", channels=list(signals))
        return tmp_path / "x.npz"

    return write


@pytest.mark.parametrize(("dead", "taken"), [(0, "ECG2"), (np.nan, "ECG2"), (NOISE, "ECG1")])
def test_a_dead_ecg_is_replaced_or_the_other_named(dead, taken, lead, leads, read):
    signal, warnings = read(leads(ECG1=dead + 0 * lead, ECG2=lead))
    assert signal.channels == (taken,) and "'ECG2'" in warnings
    assert not read(leads(ECG1=lead, ECG2=dead + 0 * lead)).warnings


@pytest.mark.parametrize("name", ["-aVR", "−aVR", "Lead -aVR", "AVRneg"])
def test_an_inverted_avr_becomes_avr(name, lead, leads, read):
    signal = read(leads(**{"I": lead, name: lead}), channel="all").payload
    assert signal.channels == ("I", "aVR")
    np.testing.assert_allclose(signal.data * 1000, np.c_[lead, -lead])


def test_a_lead_with_another_name_is_mentioned(lead, leads, read):
    signal, warnings = read(leads(II=lead, Nehb=lead, Cz=NOISE), channel="all")
    assert signal.channels == ("II",) and "'Nehb'" in warnings and "Cz" not in warnings


def test_a_file_without_an_ecg_says_so(leads, read):
    with pytest.raises(InputError, match="no channel looks like an ECG"):
        read(leads(**{"EDA": NOISE, "Digital input": NOISE > 0}))
    for channel in ("auto", "all"):
        assert "not shaped like one" in read(leads(EDA=NOISE, A2=NOISE), channel=channel).warnings


@pytest.mark.parametrize(
    "lines",
    [
        [f"{np.sin(n):.3f}\t{int(n % 500 < 5)}" for n in range(3000)],
        ["resp,trigger", *(f"{np.sin(n):.3f},{1 + n % 7 / 100}" for n in range(3000))],
        ["[Channel Infos]", *(f"Ch{n}=E{n},,0.5,µV" for n in range(1, 65))],
        ["name\ttype\tsampling", *(f"E{n}\tEEG\t500" for n in range(64))],
    ],
)
def test_a_trigger_or_a_list_of_channels_is_no_series_of_intervals(lines, save, read, read_rr):
    with pytest.raises(InputError):
        read_rr(save(lines))
    with pytest.raises(InputError) as refusal:
        read(save(lines))
    assert "RR" not in str(refusal.value)


@pytest.mark.parametrize(
    ("content", "name"),
    [
        (bytes(range(1, 17)) + b"SCPECG" + bytes(200), "SCP-ECG"),
        (b"ALIVE\0\0\0\4\0\0\0info" + bytes(200), "ATC"),
        (b'<?xml version="1.0"?>\n<CardiologyXML>\n1,2\n</CardiologyXML>', "CardioSoft"),
        ("<CardiologyXML/>".encode("utf-16"), "CardioSoft"),
    ],
)
def test_a_known_format_is_named_in_the_refusal(content, name, save, read):
    with pytest.raises(InputError, match=name):
        read(save(content, "x.ecg"))
