"""Finds a strap with bleak, and passes on its notifications."""

import asyncio
import contextlib
import time
from collections.abc import Awaitable, Callable
from dataclasses import dataclass
from typing import Any

from flowecg import InputError, import_extra

from ..base import WAKE_S
from ..feed import Feed

SCAN_S = 3.0
_SILENCE_S = 10.0
_HEART_RATE_SERVICE = "0000180d-0000-1000-8000-00805f9b34fb"


@dataclass(frozen=True)
class Service:
    """What a source takes from a strap."""

    name: str
    characteristic: str
    name_prefix: str = ""
    """How the names of the straps that have it begin."""
    begin: Callable[[Any], Awaitable[None]] | None = None
    """Asks the connected client to start sending."""


class Radio:
    """It stays with the first strap that it connects to, so no other wearer's data follows."""

    def __init__(self, service: Service, wanted: str | None, node_id: str) -> None:
        self._bleak = import_extra("bleak", "ble")
        self._service, self._wanted, self._node_id = service, wanted, node_id
        self._address: str | None = None
        self.device = ""
        """Its name and address, once it is connected."""

    def serve(self, feed: Feed) -> None:
        try:
            asyncio.run(self._until_closed(feed))
        except self._bleak.exc.BleakCharacteristicNotFoundError:
            if self.device:
                raise ConnectionError("its services are incomplete") from None
            raise InputError(
                f"this device does not offer {self._service.name}. Choose another with --set "
                f"{self._node_id}.device=, or its intervals with the pipeline heart_rate_strap."
            ) from None
        except (self._bleak.exc.BleakError, OSError, EOFError) as error:
            raise ConnectionError(str(error) or type(error).__name__) from error

    async def _until_closed(self, feed: Feed) -> None:
        session = asyncio.create_task(self._session(feed))
        while not (session.done() or feed.closing.is_set()):
            await asyncio.wait([session], timeout=WAKE_S)
        session.cancel()
        with contextlib.suppress(asyncio.CancelledError):
            await session

    async def _session(self, feed: Feed) -> None:
        device, label = await self._find()
        heard_at = time.monotonic()

        def receive(_: Any, data: bytearray) -> None:
            nonlocal heard_at
            heard_at = time.monotonic()
            feed.put(bytes(data))

        lost = asyncio.Event()
        async with self._bleak.BleakClient(device, lambda _: lost.set()) as client:
            await client.start_notify(self._service.characteristic, receive)
            if self._service.begin:
                await self._service.begin(client)
            self._address, self.device, heard_at = device.address, label, time.monotonic()
            feed.is_open.set()
            # A stream may stop without a disconnection, and then starts only with a new one.
            while not lost.is_set() and time.monotonic() - heard_at < _SILENCE_S:
                await asyncio.sleep(WAKE_S)

    async def _find(self) -> tuple[Any, str]:
        """Without an address, the scan takes its whole time, so that a second strap is noticed."""
        address = (self._address or self._wanted or "").casefold()
        async with self._bleak.BleakScanner() as scanner:
            due, seen = time.monotonic() + SCAN_S, dict[str, Any]()
            while time.monotonic() < due and address not in map(str.casefold, seen):
                await asyncio.sleep(WAKE_S / 2)
                seen = scanner.discovered_devices_and_advertisement_data
        names = {key: advert.local_name or each.name or "" for key, (each, advert) in seen.items()}
        labels = {key: f"{name or 'unnamed'} at {key}" for key, name in sorted(names.items())}
        straps = [
            key
            for key in labels
            if _HEART_RATE_SERVICE in seen[key][1].service_uuids or names[key].startswith("Polar")
        ]
        fitting = [key for key in labels if key.casefold() == address]
        if not (fitting or self._address):
            fitting = [key for key in labels if self._fits(names[key], key in straps)]
        if len(fitting) > 1:
            raise InputError(
                f"several devices fit: {', '.join(labels[key] for key in fitting)}. Choose one by "
                f"name or address, with --set {self._node_id}.device=."
            )
        if not fitting:
            in_reach = ", ".join(labels[key] for key in straps) or "none"
            raise ConnectionError(f"not found; the straps in reach are: {in_reach}")
        return seen[fitting[0]][0], labels[fitting[0]]

    def _fits(self, name: str, is_strap: bool) -> bool:
        if self._wanted:
            return self._wanted.casefold() in name.casefold()
        return is_strap and name.startswith(self._service.name_prefix)
