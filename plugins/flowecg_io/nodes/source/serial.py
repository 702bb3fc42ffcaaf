"""The node `source.serial`."""

import contextlib
from typing import Annotated, Any

from pydantic import Field

from flowecg import InputError, import_extra
from flowecg_io.live.base import WAKE_S, LineSettings, WaitSettings
from flowecg_io.live.lines import READ_BYTES, LineSource, Packets

_JUDGED_BYTES = 2048  # Boards print a few hundred bytes at another speed when they start.
_TEXT_BYTES = bytes(range(32, 127)) + b"\t\r\n"
_UTF16_MARKS = (b"\xff\xfe", b"\xfe\xff")


class SerialSource(LineSource, name="source.serial"):
    """Reads a line of text per sample from a serial port. Needs the `serial` extra."""

    class Settings(LineSettings, WaitSettings):
        port: Annotated[str, Field(min_length=1)]
        """The device, such as /dev/ttyACM0 or COM3."""
        baud: Annotated[int, Field(ge=50, le=20_000_000)] = 115200
        """The speed of the line, as the device sets it."""

    _opening_bytes = b""
    _has_opened = False

    def packets(self) -> Packets:
        advice = "Check the name, your permission, and that no other program has the port open."
        first_s = self.patience_s if self.settings.timeout_s is None else 0.0
        return self.reconnecting(self._open, self._receive, self.settings.port, advice, first_s)

    def _receive(self, port: Any) -> Packets:
        with contextlib.suppress(OSError), port:  # Unplugging ends the connection.
            while not self.stopped:
                first = port.read(1)
                yield first and first + port.read(min(port.in_waiting, READ_BYTES))

    def check_opening(self, packet: bytes) -> None:
        """At a wrong speed, the bytes arrive as noise that may never hold a line end."""
        self._opening_bytes += packet[: _JUDGED_BYTES - len(self._opening_bytes)]
        noise = self._opening_bytes.translate(None, _TEXT_BYTES)
        is_noise = len(self._opening_bytes) == _JUDGED_BYTES and len(noise) > _JUDGED_BYTES / 3
        is_utf16 = self.settings.encoding or self._opening_bytes.startswith(_UTF16_MARKS)
        if is_noise and not is_utf16:
            raise InputError(
                f"{self.settings.port} sends no text at {self.settings.baud} baud, so the device "
                f"probably uses another speed. Give it with --set {self.id}.baud=; usual ones are "
                "9600, 57600 and 115200."
            )

    def _open(self) -> Any:
        serial = import_extra("serial", "serial")
        name, baud = self.settings.port, self.settings.baud
        try:
            # Two programs on one port would each get a part of the bytes.
            port = serial.Serial(name, baud, timeout=WAKE_S, exclusive=True)
        except (ValueError, OverflowError, NotImplementedError) as error:
            if self._has_opened:  # A device that is just being plugged in may refuse any speed.
                raise ConnectionError(error) from error
            raise InputError(
                f"{name} cannot run at {baud} baud ({error}). Give the device's own speed, such as "
                f"--set {self.id}.baud=115200."
            ) from error
        self._has_opened = True
        return port
