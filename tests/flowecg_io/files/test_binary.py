import binascii
import contextlib
import io
import struct
from datetime import date, datetime, time

import edfio
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import flowecg
from flowecg import InputError

WAVE = np.sin(np.arange(1000) / 9)
DIGITAL = np.random.default_rng(0).integers(-2000, 2000, (600, 3)).astype("<i2")


def edf(kind=edfio.Edf, signal=edfio.EdfSignal, **options):
    return kind(
        [
            signal(WAVE[:50], 10, label="EEG Fpz", physical_dimension="uV"),
            signal(WAVE * 1000, 200, label="ECG II", physical_dimension="uV"),
        ],
        **options,
    ).to_bytes()


def ishne(claimed=600, checksum=None, note=b"note"):
    """Fields are placed by the offsets of the standard."""
    head = bytearray(522) + note
    head[:8] = b"ISHNE1.0"
    struct.pack_into("<4i", head, 10, len(note), claimed, 522, len(head))
    head[28:33] = b"Smith"
    struct.pack_into("<4h", head, 156, 3, 5, 6, 15)
    struct.pack_into("<3h", head, 206, 2500, 5000, 1000)
    struct.pack_into("<h", head, 272, 180)
    struct.pack_into("<12h", head, 132, 1, 2, 1950, 24, 12, 2020, 3, 1, 2021, 8, 30, 5)
    struct.pack_into("<H", head, 8, checksum or binascii.crc_hqx(head[10:], 0xFFFF))
    return bytes(head) + DIGITAL.tobytes()


def saved(write, *arrays, **named):
    buffer = io.BytesIO()
    write(buffer, *arrays, **named)
    return buffer.getvalue()


def dicom_group(fs, unit_code, leads, offset_ms=0):
    """`leads` maps a code to its samples."""
    pydicom = pytest.importorskip("pydicom")
    group = pydicom.Dataset()
    group.ChannelDefinitionSequence = []
    for code in leads:
        source, unit, channel = (pydicom.Dataset() for _ in range(3))
        source.CodeValue, source.CodeMeaning, unit.CodeValue = code, f"Kanal {code}", unit_code
        channel.ChannelSourceSequence, channel.ChannelSensitivityUnitsSequence = [source], [unit]
        channel.ChannelSensitivity, channel.ChannelBaseline = 5, 100
        group.ChannelDefinitionSequence.append(channel)
    samples = np.column_stack(list(leads.values()))
    group.NumberOfWaveformSamples, group.NumberOfWaveformChannels = samples.shape
    group.SamplingFrequency, group.MultiplexGroupTimeOffset = fs, offset_ms
    group.WaveformBitsAllocated, group.WaveformSampleInterpretation = 16, "SS"
    group.WaveformData = samples.tobytes()
    return group


def dicom(*groups):
    dataset = pytest.importorskip("pydicom").Dataset()
    dataset.WaveformSequence = list(groups) or [dicom_group(500, "uV", {"2:2": DIGITAL[:, 0]})]
    dataset.AcquisitionDateTime, dataset.TimezoneOffsetFromUTC = "20201224083005", "+0100"
    dataset.SOPClassUID, dataset.SOPInstanceUID = "1.2.840.10008.5.1.4.1.1.9.1.2", "1.2"
    return saved(dataset.save_as, implicit_vr=True, enforce_file_format=True)


@pytest.mark.parametrize(
    "content",
    [edf(), edf(edfio.Bdf, edfio.BdfSignal), edf(annotations=[edfio.EdfAnnotation(1, None, "a")])],
    ids=["EDF", "BDF", "EDF+"],
)
def test_edf_is_known_by_content(content, save, read):
    signal, warnings = read(save(content, "misnamed.txt"), block=300)
    assert (signal.fs, signal.channels, signal.unit, warnings) == (200, ("II",), "mV", "")
    np.testing.assert_allclose(signal.lead(), WAVE, atol=1e-4)


def test_discontinuous_edf_has_gaps(save, read):
    content = edf(annotations=[]).replace(b"EDF+C", b"EDF+D")
    content = content.replace(b"+4\x14\x14", b"+8\x14\x14").replace(b"+3\x14\x14", b"+5\x14\x14")
    wanted = np.insert(WAVE, [600] * 400 + [800] * 400, np.nan)
    np.testing.assert_allclose(read(save(content), block=400).payload.lead(), wanted, atol=1e-4)


def test_edf_gives_its_start_and_annotations(save, read):
    notes = [edfio.EdfAnnotation(0.5, 2, "supine"), edfio.EdfAnnotation(3, None, "stand up")]
    day = edfio.Recording(startdate=date(2020, 12, 24))
    read(save(edf(recording=day, starttime=time(8, 30, 5, 250_000), annotations=notes)))
    assert read.context.start_time == datetime(2020, 12, 24, 8, 30, 5, 250_000)
    wanted = [flowecg.Annotation("supine", 0.5, 2.5), flowecg.Annotation("stand up", 3)]
    assert read.context.annotations == wanted
    read(save(edf(starttime=time(8, 30))))
    assert read.context.start_time is None


def test_edf_damage_in_another_signal_is_only_a_warning(save, read):
    content = bytearray(edf())
    content[464:472] = b" " * 8  # The first signal's physical minimum.
    signal, warnings = read(save(bytes(content)))
    np.testing.assert_allclose(signal.lead(), WAVE, atol=1e-4)
    assert "signal 0 (EEG Fpz) states no valid range" in warnings
    assert read(save(bytes(content)), channel=0).payload.unit == "counts"


@pytest.mark.parametrize("unit", [b".V  ", b"?V  ", b"\xe6V  ", "\ufffdV".encode()])
def test_a_garbled_unit_is_never_guessed(unit, save, read):
    path = save(edf().replace(b"uV  ", unit))
    signal, warnings = read(path)
    assert signal.unit == "unknown" and "garbled" in warnings
    signal, warnings = read(path, unit="uV")
    assert signal.lead().max() == pytest.approx(1, abs=0.01) and not warnings


def test_edf_gives_the_records_that_are_whole(save, read):
    signal, warnings = read(save(edf()[:-10]))
    assert len(signal) == 800 and "cut off: 4 of its 5" in warnings
    with pytest.raises(InputError, match="cut off"):
        read(save(edf()[:800]))
    signal, warnings = read(save(edf()[:236] + b"-1      " + edf()[244:]))
    assert len(signal) == 1000 and "all 5 present are read" in warnings


def test_edf_gaps_of_the_first_release_are_still_gaps(save, read):
    signal = edfio.EdfSignal(WAVE, 200, label="ECG", prefiltering="-32768 marks a gap")
    missing = np.isnan(read(save(edfio.Edf([signal]).to_bytes())).payload.lead())
    assert missing.any() and missing.tolist() == (signal.digital == -32768).tolist()


def test_edf_gaps_survive_a_round_trip(tmp_path, read):
    gappy = np.where(np.arange(1000) // 100 == 3, np.nan, WAVE)
    overrides = {"copy.use": "sink.signal", "copy.inputs": "ecg", "copy.format": "edf"}
    result = flowecg.run("beats", gappy, fs=200, unit="mV", overrides=overrides, out=tmp_path)
    np.testing.assert_allclose(read(result.folder / "copy.edf").payload.lead(), gappy, atol=2e-3)


@pytest.mark.parametrize(
    ("content", "warning"),
    [
        (ishne(), ""),
        (ishne(checksum=1), "checksum is wrong"),
        (ishne(1800), "counts all leads together"),
        (ishne(2_000_000_000) + b"\1", "the file holds 600"),
    ],
    ids=["right", "checksum", "all leads", "too many"],
)
def test_ishne_reads_what_is_there(content, warning, save, read):
    signal, warnings = read(save(content), channel="all", block=100)
    assert (signal.fs, signal.channels) == (180, ("I", "II", "V5"))
    np.testing.assert_allclose(signal.data, DIGITAL * [0.0025, 0.005, 0.001])
    assert read.context.start_time == datetime(2020, 12, 24, 8, 30, 5)
    assert warning in warnings and bool(warning) == bool(warnings)


def test_dicom_leads_are_named_by_their_code(save, read):
    signal = read(save(dicom())).payload
    assert (signal.fs, signal.channels) == (500, ("II",))
    np.testing.assert_allclose(signal.lead(), (DIGITAL[:, 0] * 5 + 100) / 1000)


@pytest.mark.parametrize("padding", [0, -32768])
def test_dicom_padding_is_a_gap_but_a_true_zero_is_not(padding, save, read):
    digital = np.tile([-3, 0, 0, 2], 500).astype("<i2")
    digital[1000:1600] = digital[7] = padding
    group = dicom_group(500, "uV", {"2:2": digital})
    group.add_new("WaveformPaddingValue", "OW", np.int16(padding).tobytes())
    gaps = np.flatnonzero(np.isnan(read(save(dicom(group))).payload.lead()))
    assert gaps.tolist() == [7] * bool(padding) + list(range(1000, 1600))


def test_dicom_leads_may_lie_in_several_groups(save, read):
    i, ii, v1 = DIGITAL.T
    groups = (
        dicom_group(100, "mm[Hg]", {"P1": i}),
        dicom_group(500, "uV", {"2:1": i[:300], "2:2": ii[:300]}),
        dicom_group(500, "uV", {"2:3": v1[300:]}, offset_ms=600),
        dicom_group(500, "uV", {"2:2": ii}),
    )
    signal = read(save(dicom(*groups)), channel="all", block=170).payload
    leads = dict(zip(signal.channels, (signal.data.T * 1000 - 100) / 5, strict=True))
    assert set(leads) == {"I", "II", "III", "aVR", "aVL", "aVF", "V1"}
    np.testing.assert_allclose(leads["II"], ii, atol=1e-9)
    np.testing.assert_allclose(leads["V1"], np.r_[[np.nan] * 300, v1[300:]], atol=1e-9)
    np.testing.assert_allclose(leads["III"][:300] + 20, (ii - i)[:300], atol=1e-9)
    assert read.context.start_time.isoformat() == "2020-12-24T08:30:05+01:00"


@pytest.mark.parametrize(
    "array",
    [DIGITAL, np.asfortranarray(DIGITAL), DIGITAL.T, DIGITAL.T.copy(), DIGITAL.astype(">f4")],
)
def test_numpy_in_any_order(array, save, read):
    signal = read(save(saved(np.save, array)), fs=100, channel=[2, 0], block=250).payload
    np.testing.assert_array_equal(signal.data, DIGITAL[:, [2, 0]])


@pytest.mark.parametrize("kind", [str, bytes])
def test_npz_states_rate_names_and_unit(kind, save, read):
    texts = {"channels": np.array(["I", "II", "V1"], kind), "unit": np.array("uV", kind)}
    facts = {"fs": 130.4, "time": np.arange(600), **texts}
    signal = read(save(saved(np.savez_compressed, ecg=DIGITAL, **facts))).payload
    assert (signal.fs, signal.channels, signal.unit) == (130.4, ("II",), "mV")
    np.testing.assert_allclose(signal.lead(), DIGITAL[:, 1] / 1000)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (saved(np.save, np.array([{}, 1])), "plain numbers"),
        (saved(np.save, WAVE)[:-8], "cut off"),
        (saved(np.save, WAVE), "--fs"),
        (saved(np.save, np.zeros((4, 5, 6))), "shape"),
        (b"", "is empty"),
        (saved(np.savez, a=WAVE, b=WAVE), "a, b. Choose one with --set ecg.variable"),
        (b"PK\x03\x04" + bytes(99), "archive is cut off"),
        (b"%PDF-1.4\n1 0 obj\n", "picture"),
        (DIGITAL.tobytes(), "none of the installed formats"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_cannot_be_read_is_named(content, message, save, read):
    with pytest.raises(InputError, match=message):
        read(save(content))


def test_a_plugin_adds_a_format(tmp_path, save, cli, fresh_registry):
    plugin = """
import numpy as np
from flowecg import ChannelInfo, FileFormat, Recording, hookimpl

class Acme(FileFormat):
    name = "Acme"

    def recognises(self, path, head):
        return head.startswith(b"ACME")

    def open(self, path, options):
        return Recording([ChannelInfo("ECG", 321.0)], lambda *_: iter([np.zeros((9, 1))]))

@hookimpl
def flowecg_formats():
    return [Acme()]
"""
    code, out, _ = cli("info", save(["ACME", "1", "2"]), "--plugin", save(plugin, "acme.py"))
    assert code == 0 and "format: Acme" in out and "fs: 321" in out


MAKERS = {
    "EDF": lambda: edf(annotations=[]).replace(b"EDF+C", b"EDF+D"),
    "ISHNE": ishne,
    "npy": lambda: saved(np.save, DIGITAL),
    "npz": lambda: saved(np.savez_compressed, ecg=DIGITAL, fs=100),
    "DICOM": dicom,
    "WFDB": lambda: b"r 2 250 100\nr.dat 212x2:1+4 200(3)/mV 12 0 1 2 0 II\nr.dat 212 0 12 0\n",
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", MAKERS)
def test_damaged_bytes_give_a_result_or_our_error(name, tmp_path, read):
    whole, path = MAKERS[name](), tmp_path / "r.hea"
    (tmp_path / "r.dat").write_bytes(DIGITAL.tobytes())
    patch = st.binary(min_size=1, max_size=4) | st.sampled_from(
        [b"0", b"-1", b"9e99", b"9999", b" "]
    )
    edits = st.lists(st.tuples(st.integers(0, min(len(whole), 1100)), patch), max_size=4)

    @settings(max_examples=60)
    @given(edits, st.none() | st.integers(0, len(whole)))
    def check(changes, length):
        content = bytearray(whole)
        for place, new in changes:
            content[place : place + len(new)] = new
        path.write_bytes(content[:length])
        with contextlib.suppress(InputError):
            assert not np.isinf(read(path, fs=100).payload.data).any()

    check()
