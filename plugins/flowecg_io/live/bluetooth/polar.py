"""The ECG of a Polar H10, from its Polar Measurement Data (PMD) service."""

import asyncio
import itertools
import math
import statistics
import struct
from collections.abc import Sequence
from datetime import datetime, timedelta
from typing import Any, NamedTuple

import numpy as np

from flowecg import InputError, Samples
from flowecg_io.files.formats.binary import unpack_24

from .radio import Service

NOMINAL_HZ = 130.0
_CONTROL = "fb005c81-02e7-f387-1cad-8acd2d8df0c8"
_DATA = "fb005c82-02e7-f387-1cad-8acd2d8df0c8"
_ECG, _RAW_MICROVOLTS = 0, 0
_START, _RESPONSE = 0x02, 0xF0
# Each setting is its type, the number of values and the value: 130 Hz, and 14 bits.
_START_ECG = struct.pack("<BB BBH BBH", _START, _ECG, 0, 1, 130, 1, 1, 14)
_SUCCESS, _ALREADY_STARTED = 0, 6
_INVALID_MTU, _INVALID_STATE = 10, 12
_ANSWER_S = 5.0
_HEADER = struct.Struct("<BQB")
_TYPE_BITS = 0x3F
_SAMPLE_BYTES = 3
_EPOCH = datetime(2000, 1, 1)
_MOST_RATE_ERROR = 0.02
_SAME_RATE = 1e-4


class Frame(NamedTuple):
    last_ns: int
    """The strap's time of the last sample."""
    microvolts: Samples


def frame_in(data: bytes) -> Frame | None:
    """None if it is not a whole frame of ECG."""
    if len(data) <= _HEADER.size or (len(data) - _HEADER.size) % _SAMPLE_BYTES:
        return None
    measurement, last_ns, frame_type = _HEADER.unpack_from(data)
    if (measurement & _TYPE_BITS, frame_type) != (_ECG, _RAW_MICROVOLTS):
        return None
    values = unpack_24(np.frombuffer(data, np.uint8, offset=_HEADER.size))
    return Frame(last_ns, values.astype(np.float64))


def rate_of(frames: Sequence[Frame]) -> float | None:
    """The rate by the strap's clock, from the frames that follow one another without a loss."""
    rates = [
        len(frame.microvolts) * 1e9 / (frame.last_ns - before.last_ns)
        for before, frame in itertools.pairwise(frames)
        if frame.last_ns > before.last_ns
    ]
    plausible = [each for each in rates if abs(each / NOMINAL_HZ - 1) < _MOST_RATE_ERROR]
    if len(plausible) < 2:
        return None
    fs = statistics.median(plausible)
    return NOMINAL_HZ if math.isclose(fs, NOMINAL_HZ, rel_tol=_SAME_RATE) else round(fs, 3)


def start_time_of(frame: Frame, fs: float) -> datetime | None:
    """The strap forgets the time when it is taken off, so only today's date is believed."""
    start = _EPOCH + timedelta(seconds=frame.last_ns / 1e9 - (len(frame.microvolts) - 1) / fs)
    return start if abs(start - datetime.now()) < timedelta(days=1) else None


async def _start_ecg(client: Any) -> None:
    statuses: asyncio.Queue[int] = asyncio.Queue()

    def receive(_: Any, data: bytearray) -> None:
        if len(data) > 3 and tuple(data[:2]) == (_RESPONSE, _START):
            statuses.put_nowait(data[3])

    await client.start_notify(_CONTROL, receive)
    await client.write_gatt_char(_CONTROL, _START_ECG, response=True)
    status = await asyncio.wait_for(statuses.get(), _ANSWER_S)
    if status in (_INVALID_MTU, _INVALID_STATE):
        raise ConnectionError(f"it cannot start its ECG now: PMD error {status}")
    if status not in (_SUCCESS, _ALREADY_STARTED):
        raise InputError(
            f"the device refuses to send an ECG at 130 Hz (PMD error {status}). Only the Polar "
            "H10 has one. For intervals, use the pipeline heart_rate_strap."
        )


POLAR_ECG = Service("Polar's ECG stream", _DATA, "Polar H10", _start_ecg)
