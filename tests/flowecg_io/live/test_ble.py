"""Straps behind bleak's backend interface. No radio is used."""

import asyncio
import struct
import sys
from dataclasses import dataclass, field
from datetime import datetime

import numpy as np
import pytest

import flowecg
from flowecg.testing import check_node, synthetic_ecg
from flowecg_io.live import feed
from flowecg_io.live.bluetooth import polar, radio
from flowecg_io.live.bluetooth.heart_rate import BeatClock, Measurement, measurement_in
from flowecg_io.nodes.source import ble

bleak = pytest.importorskip("bleak")
from bleak.backends.characteristic import BleakGATTCharacteristic  # noqa: E402
from bleak.backends.client import BaseBleakClient  # noqa: E402
from bleak.backends.scanner import AdvertisementData, BaseBleakScanner  # noqa: E402
from bleak.backends.service import BleakGATTService, BleakGATTServiceCollection  # noqa: E402

STANDARD, PMD = "0000{}-0000-1000-8000-00805f9b34fb", "fb005c8{}-02e7-f387-1cad-8acd2d8df0c8"
HEART_RATE, MEASUREMENT = STANDARD.format("180d"), STANDARD.format("2a37")
CONTROL, DATA = PMD.format(1), PMD.format(2)
START_ECG = bytes.fromhex("02 00 00 01 82 00 01 01 0e 00")
SWITCHED_ON_NS = 599_616_023_171_427_290
FS, FRAME = 130.268, 73


@dataclass
class Strap:
    """Each visit is the packets of one connection, with their arrival, or an error to raise."""

    visits: list
    name: str = "Polar H10 0A1B2C3D"
    address: str = "A0:00:00:00:00:01"
    offers: tuple = (MEASUREMENT, CONTROL, DATA)
    status: int = 0
    stays: bool = False
    written: list = field(default_factory=list)
    is_connected: bool = False


@pytest.fixture(autouse=True)
def in_reach(monkeypatch):
    straps, clock = [], [0.0]

    class Scanner(BaseBleakScanner):
        def __init__(self, callback, uuids, mode, **_):
            super().__init__(callback, uuids)

        async def start(self):
            for each in straps:
                if isinstance(each, Exception):
                    raise straps.pop(0)
                if each.visits:
                    uuids = [HEART_RATE] * (MEASUREMENT in each.offers)
                    advert = AdvertisementData(each.name, {}, {}, uuids, None, -60, ())
                    self.create_or_update_device(
                        each.address, each.address, each.name, each, advert
                    )

        async def stop(self):
            pass

    class Client(BaseBleakClient):
        def __init__(self, device, **options):
            super().__init__(device, **options)
            self.strap, self.listeners = device.details, {}

        is_connected = property(lambda self: self.strap.is_connected)

        async def connect(self, pair, **_):
            self.visit = self.strap.visits.pop(0)
            if isinstance(self.visit, Exception):
                raise self.visit
            self.strap.is_connected, self.services = True, BleakGATTServiceCollection()
            self.services.add_service(service := BleakGATTService(None, 1, HEART_RATE))
            for handle, uuid in enumerate(self.strap.offers, start=2):
                offered = BleakGATTCharacteristic(
                    None, handle, uuid, ["notify"], lambda: 20, service
                )
                self.services.add_characteristic(offered)

        async def disconnect(self):
            self.strap.is_connected = False

        async def start_notify(self, characteristic, callback, **_):
            self.listeners[characteristic.uuid] = callback
            if characteristic.uuid == MEASUREMENT:
                asyncio.get_running_loop().call_soon(self.send, callback)

        async def write_gatt_char(self, characteristic, data, response):
            self.strap.written.append((characteristic.uuid, bytes(data), response))
            self.listeners[CONTROL](bytearray([0xF0, data[0], data[1], self.strap.status, 0]))
            asyncio.get_running_loop().call_later(0.01, self.send, self.listeners[DATA])

        def send(self, callback):
            for clock[0], packet in self.visit:
                callback(bytearray(packet))
            if not self.strap.stays:
                self.strap.is_connected = False
                self._disconnected_callback()

    Client.__abstractmethods__ = frozenset()
    monkeypatch.setattr(bleak, "get_platform_scanner_backend_type", lambda: (Scanner, "test"))
    monkeypatch.setattr(bleak, "get_platform_client_backend_type", lambda: (Client, "test"))
    monkeypatch.setattr(feed, "now", lambda: clock[0])
    monkeypatch.setattr(radio, "SCAN_S", 0.02)
    monkeypatch.setattr(ble, "_RETRY_S", 0.01)
    return straps


@pytest.fixture(scope="module")
def microvolts():
    return np.rint(synthetic_ecg(30, FS)[0].lead()[: 50 * FRAME] * 1000)


def frames(microvolts, numbers, first_ns=SWITCHED_ON_NS, fs=FS, late_s=0.0):
    packets = []
    for number in numbers:
        last_s = ((number + 1) * FRAME - 1) / fs
        values = microvolts[number * FRAME :][:FRAME]
        content = b"".join(int(each).to_bytes(3, "little", signed=True) for each in values)
        header = struct.pack("<BQB", 0, first_ns + round(last_s * 1e9), 0)
        packets.append((last_s + late_s + 0.05 * (number % 3), header + content))
    return packets


def run(pipeline, out=None, **settings):
    overrides = {f"ecg.{key}": value for key, value in {"timeout_s": 0, **settings}.items()}
    return flowecg.run(pipeline, overrides=overrides, out=out)


@pytest.fixture
def receive(tmp_path):
    path = tmp_path / "raw.yaml"
    path.write_text("nodes:\n  ecg: {use: source.ble}\n  raw: {use: sink.signal, inputs: ecg}")
    return lambda **settings: run(path, **settings)


def test_the_example_frame_of_polars_sdk():
    frame = polar.frame_in(bytes.fromhex("00 00 94 35 77 00 00 00 00 00  02 80 ff 02 80 00"))
    assert (frame.last_ns, frame.microvolts.tolist()) == (2_000_000_000, [-32766, 32770])


@pytest.mark.parametrize(
    ("packet", "ticks"),
    [
        ("00 ff", []),
        ("09 00 00 ff ff", []),
        ("16 48 55 03", [853]),
        ("11 80 00 00 04 7f 80", [1024, 32895]),
        ("18 48 7f 80 00 02", [512]),
        ("1b 48 00 7f 80 00 02 01 02", [512, 513]),
        *((packet, None) for packet in ("14 48 55 03", "10 48 55", "10 00 00 00", "19 48", "")),
    ],
)
def test_each_field_of_a_heart_rate_measurement(packet, ticks):
    wanted = Measurement([each / 1.024 for each in ticks or ()], ticks is not None)
    found = measurement_in(bytes.fromhex(packet))
    assert found.is_sound == wanted.is_sound
    assert found.intervals_ms == pytest.approx(wanted.intervals_ms)


def test_the_ecg_follows_the_straps_clock_through_losses(in_reach, receive, microvolts):
    kept = [0, *range(2, 10), *range(12, 20)]
    first = [*frames(microvolts, kept), (11.5, b"\x02" + bytes(15)), (11.5, bytes(11))]
    failure = bleak.exc.BleakError("the connection failed")
    in_reach.append(strap := Strap([first, failure, frames(microvolts, range(30, 50), late_s=2)]))
    result = receive(timeout_s=1.5)
    wanted = np.full((50, FRAME), np.nan)
    for number in (*kept, *range(30, 50)):
        wanted[number] = microvolts.reshape(50, FRAME)[number] * 1e-3
    np.testing.assert_array_equal(result["raw"].lead(), wanted.ravel())
    assert (result["raw"].fs, result["raw"].unit) == (FS, "mV")
    assert (result.summary["gaps"], result.summary["reconnections"]) == (3, 1)
    assert strap.written == [(CONTROL, START_ECG, True)] * 2
    assert result.info["input"]["start_time"] is None and "strap was gone" in result.info["ended"]


def test_a_strap_that_was_off_for_two_days_leaves_that_gap(in_reach, microvolts, tmp_path):
    (path := tmp_path / "bare.yaml").write_text("nodes:\n  ecg: {use: source.ble}")
    away_s = 2 * 86400
    visits = [frames(microvolts, range(9)), frames(microvolts, range(9), late_s=away_s)]
    in_reach.append(Strap(visits))
    missing_s = run(path, timeout_s=0.3).summary["missing_s"]
    assert missing_s == pytest.approx(away_s - 9 * FRAME / FS, abs=0.2)


def test_a_clock_that_was_set_gives_the_start_time(in_reach, receive, microvolts):
    start = datetime.now().replace(microsecond=0)
    first_ns = int((start - datetime(2000, 1, 1)).total_seconds()) * 10**9
    in_reach.append(Strap([frames(microvolts, range(9), first_ns, fs=130)]))
    facts = receive().info["input"]
    assert (facts["start_time"], facts["fs"]) == (start.isoformat(), 130)


def test_the_profile_waits_for_its_strap_and_stays_with_it(in_reach, microvolts, cli, monkeypatch):
    other = Strap([], "Polar H10 FFFF", "A0:00:00:00:00:02")
    strap = Strap([frames(microvolts, range(25)), frames(microvolts, range(25, 50))])
    in_reach += [bleak.exc.BleakError("Bluetooth is off"), strap, other]
    say = ble.BleSource.say

    def react(source, news):
        say(source, news)
        if "connected" in news:
            other.visits.append(frames(microvolts, range(9)))
        elif "in reach" in news:
            source.context.stop.set()

    monkeypatch.setattr(ble.BleSource, "say", react)
    finished = cli("run", "polar_h10_live")
    assert finished.code == 0 and "waiting for the strap (Bluetooth is off)" in finished.err
    assert "in reach are: Polar H10 FFFF at A0:" in finished.err and other.visits
    whole = flowecg.run("polar_h10", microvolts, fs=FS, unit="uV")
    np.testing.assert_array_equal(
        flowecg.load("out/ble")["beats"]["sample"], whole["beats"]["sample"]
    )


def test_devices_are_listed_and_chosen(in_reach, receive, microvolts):
    visit = frames(microvolts, range(4))
    in_reach += [
        Strap([visit]),
        Strap([visit], "Polar H10 12345678", "A0:00:00:00:00:02"),
        Strap([[]], "HRM-Dual", "A0:00:00:00:00:03", (MEASUREMENT,)),
        Strap([[]], "Polar Sense", "A0:00:00:00:00:04", status=2),
        Strap([[]], "Kettle", "A0:00:00:00:00:05", ()),
    ]
    for settings, words in [
        ({}, "several devices fit: Polar H10 0A1B2C3D at .*, Polar H10 12345678 at [^,]*. Choose"),
        ({"device": "H9"}, r"in reach are: Polar H10 0A1B2C3D .*HRM-Dual.*Sense at \S*04\)"),
        ({"device": "hrm"}, "does not offer Polar's ECG.*heart_rate_strap"),
        ({"device": "Sense"}, "refuses to send an ECG"),
    ]:
        with pytest.raises(flowecg.InputError, match=words):
            receive(**settings)
    for device, name in ((12345678, "12345678"), ("a0:00:00:00:00:01", "0A1B2C3D")):
        assert name in receive(device=device).info["choices"]["ecg"]["device"]


def notifications(ticks, rng):
    """A strap that sends once a second: the arrival, and the numbers of the beats in it."""
    ends_s = np.cumsum(ticks) / 1024
    seconds = range(1, int(ends_s[-1]) + 2)
    return [(s + rng.uniform(0, 0.1), np.flatnonzero(np.ceil(ends_s) == s)) for s in seconds]


@pytest.mark.parametrize("rate_bpm", [45, 70, 150])
@pytest.mark.parametrize("trouble", ["none", "delay", "pause", "loss", "losses", "withheld"])
def test_a_lost_packet_is_a_gap_and_a_late_one_is_not(rate_bpm, trouble):
    for seed in range(10):
        rng, clock, beats = np.random.default_rng(seed), BeatClock(), []
        ticks = np.rint(61440 / rate_bpm * rng.uniform(0.8, 1.2, 2 * rate_bpm))
        ticks[rate_bpm] += 4000 * (trouble == "pause")
        packets = notifications(ticks, rng)
        first = next(n for n in range(40, 50) if len(packets[n][1]))
        lost = {"loss": [first], "losses": [first, *range(first + 2, first + 9)]}.get(trouble, [])
        sent = []
        for number, (arrived_s, rows) in enumerate(packets):
            if trouble == "delay" and 37 <= number < 45:
                arrived_s = 45 + number / 1000
            if trouble == "withheld" and 40 <= number < 46:
                rows = rows[:0]
            if number not in lost:
                sent += rows.tolist()
                beats += clock.push(arrived_s, Measurement((ticks[rows] / 1.024).tolist()))
        times_ms, rr_ms = np.array(beats + clock.release()).T
        np.testing.assert_array_equal(rr_ms[~np.isnan(rr_ms)], ticks[sent] / 1.024)
        follows_gap = np.isnan(rr_ms[:-1])[~np.isnan(rr_ms[1:])][1:]
        assert follows_gap.tolist() == (np.diff(sent) > 1).tolist(), seed
        assert times_ms[-1] == pytest.approx(
            ticks.sum() / 1.024, abs=1000 * follows_gap.any() + 1e-6
        )


@pytest.fixture(scope="module")
def ticks():
    return np.rint(850 + 40 * np.sin(np.arange(150))).astype(int)


def measurements(ticks):
    return [
        (arrived_s, struct.pack(f"<BB{len(rows)}H", 0x16, 72, *ticks[rows]))
        for arrived_s, rows in notifications(ticks, np.random.default_rng(0))
    ]


def test_intervals_of_any_strap_with_a_disconnection_and_their_recording(in_reach, ticks, tmp_path):
    packets = measurements(ticks)
    in_reach.append(Strap([packets[:40], packets[70:]], "HRM-Dual", offers=(MEASUREMENT,)))
    live = run("heart_rate_strap", tmp_path, timeout_s=0.3)
    assert (live.summary["gaps"], live.summary["reconnections"]) == (1, 1)
    assert live.summary["missing_s"] == pytest.approx(30, abs=1)
    rr_ms = live["intervals"]["rr_ms"]
    assert rr_ms[~np.isnan(rr_ms)][:40] == pytest.approx(ticks[:40] / 1.024)
    again = flowecg.run("rr", live.folder / "recording.hea", out=tmp_path)
    for path in live.folder.glob("*.csv"):
        assert path.read_text() == (again.folder / path.name).read_text(), path.name


@pytest.mark.parametrize("stream", ["ecg", "intervals"])
def test_keeps_the_contract(stream, in_reach, microvolts, ticks):
    visit = frames(microvolts, range(50)) if stream == "ecg" else measurements(ticks)
    in_reach.append(strap := Strap([visit], stays=True))
    check_node("source.ble", {"stream": stream}, role="source" if stream == "ecg" else None)
    assert not strap.is_connected


def test_a_missing_library_names_its_extra(receive, monkeypatch):
    monkeypatch.setitem(sys.modules, "bleak", None)
    with pytest.raises(flowecg.PipelineError, match=r"flowecg\[ble\]"):
        receive()
