"""A connection to an MQTT broker, for the source and the sink."""

import ipaddress
import os
import threading
import time
from collections.abc import Generator
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import Field, SecretStr, field_validator, model_validator

from flowecg import Node, NodeSettings, PipelineError, import_extra

from .base import WAKE_S

RETRY_S = 0.5
AT_LEAST_ONCE = 1
_PLAIN_PORT, _TLS_PORT = 1883, 8883
_KEEPALIVE_S = 10
_ANSWER_S = 5.0
_REFUSED_LOGIN = ("Bad user name or password", "Not authorized")


class BrokerSettings(NodeSettings):
    topic: Annotated[str, Field(min_length=1, max_length=1000)]
    """The topic, without wildcards."""
    host: Annotated[str, Field(min_length=1)] = "localhost"
    """The broker's name or address."""
    port: Annotated[int, Field(ge=1, le=65535)] | None = None
    """By default 1883, or 8883 with TLS."""
    username: str | None = None
    """The name to log in with."""
    password: SecretStr | None = None
    """It is kept out of results and messages. Other users can see a command line, though."""
    password_env: Annotated[str, Field(pattern=r"^[A-Za-z_]\w*$")] | None = None
    """The environment variable that holds the password."""
    tls: bool = False
    """Whether to encrypt, and to check the broker's certificate. Any file below implies it."""
    ca_file: Path | None = None
    """The certificate, as PEM, that signed the broker's. By default, those of the system."""
    cert_file: Path | None = None
    """A client certificate, as PEM."""
    key_file: Path | None = None
    """The private key of `cert_file`, if that file does not hold it."""

    @property
    def uses_tls(self) -> bool:
        return bool(self.tls or self.ca_file or self.cert_file)

    @field_validator("topic")
    @classmethod
    def _is_one_topic(cls, topic: str) -> str:
        if set(topic) & set("+#\0"):
            raise ValueError("should be one topic, without the wildcards + and #")
        return topic

    @field_validator("host")
    @classmethod
    def _is_bare_host(cls, host: str) -> str:
        if set(host) & set("@/") or host.count(":") == 1:
            raise ValueError("should be a name or address alone. Port and login have own settings")
        return host

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if self.password and self.password_env:
            raise ValueError("give `password` or `password_env`, not both")
        if (self.password or self.password_env) and not self.username:
            raise ValueError("a password needs a `username`")
        if self.key_file and not self.cert_file:
            raise ValueError("`key_file` needs a `cert_file`")
        return self


class Refusal(ConnectionError):
    """The broker is there, but trying again will not help."""


class Broker:
    """Only one thread at a time may use `client`."""

    def __init__(self, node: Node, settings: BrokerSettings) -> None:
        mqtt = import_extra("paho.mqtt.client", "mqtt")
        self._host = settings.host
        self._port = settings.port or (_TLS_PORT if settings.uses_tls else _PLAIN_PORT)
        self.name = f"the broker at {self._host}:{self._port}"
        self._answer: Any = None
        self.client = mqtt.Client(mqtt.CallbackAPIVersion.VERSION2, reconnect_on_failure=False)
        self.client.on_connect = self._note_answer
        if settings.username:
            self.client.username_pw_set(settings.username, _password(settings))
        if settings.uses_tls:
            self.client.tls_set_context(_tls_context(settings))
        elif (settings.password or settings.password_env) and not _is_loopback(self._host):
            node.warn("the password is sent unencrypted. Set `tls: true`.")

    def turns(self, closing: threading.Event) -> Generator[None, None, None]:
        """Connects, and yields whenever the network has been served. Raises `OSError` on a loss."""
        import ssl

        self._answer, due = None, time.monotonic() + _ANSWER_S
        try:
            self.client.connect(self._host, self._port, _KEEPALIVE_S)
        except ssl.SSLCertVerificationError as error:
            raise Refusal(f"its certificate is not trusted: {error.verify_message}") from None
        except ValueError as error:
            raise Refusal(str(error)) from None
        try:
            while not closing.is_set():
                has_failed = self.client.loop(WAKE_S)
                if self._answer is not None and self._answer.is_failure:
                    kind = Refusal if str(self._answer) in _REFUSED_LOGIN else ConnectionError
                    raise kind(f"it answers: {self._answer}")
                if has_failed:
                    raise ConnectionError("it closed the connection")
                if self._answer is not None:
                    yield
                elif time.monotonic() > due:
                    raise TimeoutError("no answer")
        finally:
            self.client.disconnect()

    def _note_answer(self, _client: Any, _data: Any, _flags: Any, answer: Any, _: Any) -> None:
        self._answer = answer


def _password(settings: BrokerSettings) -> str | None:
    if settings.password_env is None:
        return settings.password.get_secret_value() if settings.password else None
    if settings.password_env not in os.environ:
        # Its name is not repeated, since it may be the password itself by mistake.
        raise PipelineError("the variable that `password_env` names is not set. Set it.")
    return os.environ[settings.password_env]


def _tls_context(settings: BrokerSettings) -> Any:
    import ssl

    try:
        context = ssl.create_default_context(cafile=settings.ca_file)
        if settings.cert_file:
            context.load_cert_chain(settings.cert_file, settings.key_file, password="")
    except OSError as error:
        files = filter(None, (settings.ca_file, settings.cert_file, settings.key_file))
        raise PipelineError(
            f"cannot load {' or '.join(map(str, files))} ({error}). Give unencrypted PEM files."
        ) from error
    return context


def _is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"
