"""Sources and sinks: files, live devices, the simulator and result tables."""

from flowecg import FileFormat, hookimpl


@hookimpl
def flowecg_formats() -> list[FileFormat]:
    from flowecg_io.files.formats import FORMATS

    return [each() for each in FORMATS]
