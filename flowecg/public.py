"""Every public name of `flowecg`."""

from flowecg.kit import simd
from flowecg.kit.bids import read_bids_events
from flowecg.kit.buffers import HoldBack, SignalBuffer
from flowecg.kit.channels import (
    MAX_CHANNELS,
    ChannelChoice,
    check_limits,
    pick_channels,
    to_millivolts,
)
from flowecg.kit.coverage import Coverage
from flowecg.kit.csv_rows import CsvRow, read_csv_rows
from flowecg.kit.dense import DenseLayer, Perceptron
from flowecg.kit.detector import BeatLog, Detector
from flowecg.kit.edits import Edits
from flowecg.kit.episodes import Episodes, FindingRule, Tally
from flowecg.kit.errors import (
    FlowecgError,
    InputError,
    NodeError,
    OutputError,
    PipelineError,
    import_extra,
)
from flowecg.kit.feedback import Feedback
from flowecg.kit.findings import (
    CERTAINTIES,
    Alerts,
    Certainty,
    FindingKind,
    Findings,
    Flags,
    certainties_of,
)
from flowecg.kit.formats import Annotation, ChannelInfo, FileFormat, ReadOptions, Recording
from flowecg.kit.hooks import hookimpl
from flowecg.kit.join import Join, Joined
from flowecg.kit.kernels import kernel
from flowecg.kit.lead_choice import choose_leads
from flowecg.kit.leads import (
    GLOBAL_CHANNEL,
    LEAD_PATTERN,
    STANDARD_LEADS,
    frontal_axis,
    standard_lead,
)
from flowecg.kit.medians import counted_median, insert_sorted, median, nan_medians, run_medians
from flowecg.kit.node import Node, NodeSettings, Sink
from flowecg.kit.notch import notch_taps
from flowecg.kit.payloads import (
    BEAT_LABELS,
    LABEL_COLOURS,
    Beats,
    Column,
    Events,
    Indices,
    Samples,
    Signal,
    Spans,
    Spectra,
    Table,
    Templates,
)
from flowecg.kit.quality import Quality, UnusableSpans, overlaps
from flowecg.kit.refs import NodeRef
from flowecg.kit.rows import RowQueue, known_until
from flowecg.kit.sinc import windowed_sinc
from flowecg.kit.sliding import BRIDGE_S, SlidingFilter, bridged, padded_blocks
from flowecg.kit.source import SignalSettings, Source, SourceSettings
from flowecg.kit.subject import Subject
from flowecg.kit.text import sniff_encoding, spreadsheet_safe
from flowecg.kit.windows import Window, WindowBatch, Windower
from flowecg.kit.wording import words_and_unit
from flowecg.runtime.api import Stream, run, stream
from flowecg.runtime.result import Result
from flowecg.runtime.runner import Runner
from flowecg.runtime.stored import load
from flowecg.runtime.watcher import Update, Watcher

__all__ = [
    "BEAT_LABELS",
    "BRIDGE_S",
    "CERTAINTIES",
    "GLOBAL_CHANNEL",
    "LABEL_COLOURS",
    "LEAD_PATTERN",
    "MAX_CHANNELS",
    "STANDARD_LEADS",
    "Alerts",
    "Annotation",
    "BeatLog",
    "Beats",
    "Certainty",
    "ChannelChoice",
    "ChannelInfo",
    "Column",
    "Coverage",
    "CsvRow",
    "DenseLayer",
    "Detector",
    "Edits",
    "Episodes",
    "Events",
    "Feedback",
    "FileFormat",
    "FindingKind",
    "FindingRule",
    "Findings",
    "Flags",
    "FlowecgError",
    "HoldBack",
    "Indices",
    "InputError",
    "Join",
    "Joined",
    "Node",
    "NodeError",
    "NodeRef",
    "NodeSettings",
    "OutputError",
    "Perceptron",
    "PipelineError",
    "Quality",
    "ReadOptions",
    "Recording",
    "Result",
    "RowQueue",
    "Runner",
    "Samples",
    "Signal",
    "SignalBuffer",
    "SignalSettings",
    "Sink",
    "SlidingFilter",
    "Source",
    "SourceSettings",
    "Spans",
    "Spectra",
    "Stream",
    "Subject",
    "Table",
    "Tally",
    "Templates",
    "UnusableSpans",
    "Update",
    "Watcher",
    "Window",
    "WindowBatch",
    "Windower",
    "bridged",
    "certainties_of",
    "check_limits",
    "choose_leads",
    "counted_median",
    "frontal_axis",
    "hookimpl",
    "import_extra",
    "insert_sorted",
    "kernel",
    "known_until",
    "load",
    "median",
    "nan_medians",
    "notch_taps",
    "overlaps",
    "padded_blocks",
    "pick_channels",
    "read_bids_events",
    "read_csv_rows",
    "run",
    "run_medians",
    "simd",
    "sniff_encoding",
    "spreadsheet_safe",
    "standard_lead",
    "stream",
    "to_millivolts",
    "windowed_sinc",
    "words_and_unit",
]
