"""The node `source.serial`."""

import contextlib
from collections.abc import Generator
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

    def packets(self) -> Packets:
        try:
            port = self._open()
        except (ValueError, OverflowError, NotImplementedError) as error:
            raise InputError(
                f"{self.settings.port} cannot run at {self.settings.baud} baud ({error}). Give the "
                f"device's own speed, such as --set {self.id}.baud=115200."
            ) from error
        except OSError as error:
            raise InputError(
                f"cannot open {self.settings.port} ({error}). Check the name, your permission, "
                "and that no other program has the port open."
            ) from error
        while port is not None:
            with contextlib.suppress(OSError), port:  # Unplugging ends the connection.
                while not self.stopped:
                    first = port.read(1)
                    yield first and first + port.read(min(port.in_waiting, READ_BYTES))
            port = yield from self._reopen()
            if port is not None:
                yield None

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
        # Two programs on one port would each get a part of the bytes.
        return serial.Serial(self.settings.port, self.settings.baud, timeout=WAKE_S, exclusive=True)

    def _reopen(self) -> Generator[bytes, None, Any]:
        if self.settings.timeout_s and not self.context.stop.wait(WAKE_S):
            for _ in self.attempts(self.settings.timeout_s):
                with contextlib.suppress(OSError, ValueError):
                    return self._open()
                yield b""
        return None
