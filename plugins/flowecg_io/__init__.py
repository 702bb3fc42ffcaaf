"""Sources and sinks: files, live devices, the simulator and result tables."""

from flowecg import Beats, FileFormat, Signal, Sink, hookimpl


@hookimpl
def flowecg_formats() -> list[FileFormat]:
    from flowecg_io.files.formats import FORMATS

    return [each() for each in FORMATS]


@hookimpl
def flowecg_recorder(payload: type) -> type[Sink] | None:
    from flowecg_io.signal_sink.recorders import BeatRecorder, SignalRecorder

    if issubclass(payload, Signal):
        return SignalRecorder
    return BeatRecorder if issubclass(payload, Beats) else None
