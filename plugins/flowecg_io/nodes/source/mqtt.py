"""The node `source.mqtt`."""

import contextlib
from typing import Any

from flowecg import InputError
from flowecg_io.live import feed
from flowecg_io.live.base import LineSettings, PatientSettings
from flowecg_io.live.broker import AT_LEAST_ONCE, RETRY_S, Broker, BrokerSettings, Refusal
from flowecg_io.live.feed import Feed, Message
from flowecg_io.live.lines import LineSource, Packets
from flowecg_io.live.opening import rows_in

_SILENCE_S = 2.0
"""A message that is this much later than its samples explain follows an absence of the sender."""
_LEAST_SEARCH_S = 1.0
_ADVICE = "Check host, port, tls, ca_file, username and password."


class MqttSource(LineSource, name="source.mqtt"):
    """Reads a line of text per sample from the messages of an MQTT topic. Needs the `mqtt` extra.

    A message holds one or more whole lines. Retained messages are old, and are skipped.
    """

    class Settings(LineSettings, PatientSettings, BrokerSettings):
        pass

    _heard_at: float | None = None
    _has_connected = _has_left = False

    def packets(self) -> Packets:
        self._broker = Broker(self, self.settings)
        first_s = max(self.patience_s, _LEAST_SEARCH_S)
        name = self._broker.name
        packets = self.reconnecting(self._open, self._receive, name, _ADVICE, first_s, RETRY_S)
        with contextlib.closing(packets):
            for packet in packets:
                if self._has_left:
                    self.record(ended=f"no message came for {self.patience_s:g} s")
                    return
                yield packet

    def arrival(self) -> float:
        assert self._heard_at is not None
        return self._heard_at

    def _receive(self, connection: Feed) -> Packets:
        patience_s, opened_at = max(self.patience_s, _LEAST_SEARCH_S), feed.now()
        for batch in connection.batches():
            if batch:
                yield from self._joined(batch)
                continue
            if self._heard_at is not None:
                self._has_left = feed.now() - max(self._heard_at, opened_at) > patience_s
            yield b""

    def _joined(self, batch: list[Message]) -> Packets:
        """The broker does not tell when a sender has been away, so the messages' times must."""
        held: list[bytes] = []
        for message in batch:
            if self._follows_absence(message):
                yield b"".join(held)
                yield None
                held = []
            self._heard_at = message.arrived_at
            held += [message.data, b"" if message.data.endswith((b"\n", b"\r")) else b"\n"]
        yield b"".join(held)

    def _follows_absence(self, message: Message) -> bool:
        silent_s = message.arrived_at - (self._heard_at or message.arrived_at)
        if silent_s <= _SILENCE_S or not self.fs:
            return False
        rows = sum(map(rows_in, message.data.decode("latin-1").splitlines()))
        return silent_s - rows / self.fs > _SILENCE_S

    def _open(self) -> Feed:
        try:
            connection = Feed(self._serve, self.context.stop)
        except Refusal as error:
            if self._has_connected:
                raise
            raise InputError(f"cannot use {self._broker.name}: {error}. {_ADVICE}") from None
        self._has_connected = True
        return connection

    def _serve(self, connection: Feed) -> None:
        client, grants = self._broker.client, list[Any]()

        def receive(_client: Any, _data: Any, message: Any) -> None:
            if message.payload and not message.retain:
                connection.put(message.payload)

        client.on_message = receive
        client.on_subscribe = lambda _client, _data, _id, answers, _: grants.extend(answers)
        with contextlib.closing(self._broker.turns(connection.closing)) as turns:
            for turn, _ in enumerate(turns):
                if not turn:
                    client.subscribe(self.settings.topic, AT_LEAST_ONCE)
                elif grants and grants[0].is_failure:
                    raise Refusal(f"it does not allow reading {self.settings.topic}")
                elif grants:
                    connection.is_open.set()
