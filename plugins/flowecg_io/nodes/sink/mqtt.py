"""The node `sink.mqtt`."""

import contextlib
import threading
import time
from collections import deque
from typing import Annotated, Any

from pydantic import Field

from flowecg import Events, Sink
from flowecg_io.live.broker import AT_LEAST_ONCE, RETRY_S, Broker, BrokerSettings
from flowecg_io.sinks.json_rows import json_rows

_MOST_UNCONFIRMED = 20
_STALLED_S = 2.0
_DRAINING_S = 10.0
_POLL_S = 0.02


class MqttSink(Sink, name="sink.mqtt"):
    """Publishes any rows to an MQTT topic, a JSON object a row. Needs the `mqtt` extra.

    Each object also has the key `table`, and a missing value is null. The analysis never waits
    for the broker. Rows that the broker has not confirmed by the end are counted in the summary, as
    `<id>_dropped_rows`. After a lost connection, a row may arrive twice.
    """

    class Settings(BrokerSettings):
        backlog_rows: Annotated[int, Field(ge=1, le=10_000_000)] = 10_000
        """How many rows may wait for the broker. Beyond that, the oldest are dropped."""

    @property
    def writes_files(self) -> bool:
        return False

    def start(self, rows: Events) -> None:
        self._sender = _Sender(Broker(self, self.settings), self.settings)

    def process(self, rows: Events) -> None:
        if len(rows):
            room = self.settings.backlog_rows
            newest = rows.take(slice(-room, None))
            self._sender.add(json_rows(newest, {"table": self.id}), len(rows) - len(newest))
        self._report(self._sender.dropped)

    def close(self) -> None:
        if sender := getattr(self, "_sender", None):
            self._report(sender.finish())

    def _report(self, dropped: int) -> None:
        self.summarise(**{f"{self.id}_dropped_rows": dropped})
        broker = self._sender.broker.name
        if problem := self._sender.problem:
            self.warn(f"cannot publish to {broker} ({problem}). Rows wait while it is tried again.")
        if dropped:
            self.warn(f"rows are dropped, since {broker} is absent or too slow.")


class _Sender:
    """A thread that keeps the connection, and publishes what waits."""

    def __init__(self, broker: Broker, settings: MqttSink.Settings) -> None:
        self.broker, self._topic = broker, settings.topic
        self.problem = ""
        self.dropped = 0
        self._added = self._published = self._confirmed = 0
        self._waiting: deque[str] = deque(maxlen=settings.backlog_rows)
        self._room = settings.backlog_rows
        self._lock, self._closing = threading.Lock(), threading.Event()
        broker.client.on_publish = self._note_confirmation
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._thread.start()

    def add(self, messages: list[str], skipped: int) -> None:
        with self._lock:
            self._added += len(messages) + skipped
            self.dropped += skipped + max(len(self._waiting) + len(messages) - self._room, 0)
            self._waiting.extend(messages)

    def finish(self) -> int:
        """Waits briefly, while rows are being confirmed; gives the number that never were."""
        began = moved_at = time.monotonic()
        seen = self._confirmed
        while self._confirmed + self.dropped < self._added:
            if seen != self._confirmed:
                seen, moved_at = self._confirmed, time.monotonic()
            if time.monotonic() > min(moved_at + _STALLED_S, began + _DRAINING_S):
                break
            time.sleep(_POLL_S)
        self._closing.set()
        self._thread.join(RETRY_S)
        return self._added - self._confirmed

    def _run(self) -> None:
        while not self._closing.is_set():
            try:
                with contextlib.closing(self.broker.turns(self._closing)) as turns:
                    for _ in turns:
                        self._publish()
            except OSError as error:
                self.problem = str(error)
                self._closing.wait(RETRY_S)

    def _publish(self) -> None:
        """The library keeps what is unconfirmed, and sends it again after a reconnection."""
        while self._waiting and self._published - self._confirmed < _MOST_UNCONFIRMED:
            with self._lock:
                message = self._waiting.popleft()
            self._published += 1
            self.broker.client.publish(self._topic, message, AT_LEAST_ONCE)

    def _note_confirmation(self, *_: Any) -> None:
        self._confirmed += 1
