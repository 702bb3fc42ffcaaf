import contextlib
import errno
import json
from unittest.mock import Mock

import numpy as np
import pytest
import wfdb

import flowecg
from flowecg import BeatLog, NodeError, NodeRef, Table
from flowecg.kit.context import Context
from flowecg.testing import apply_node, check_node
from flowecg_io.nodes.sink.jsonl import JsonLinesSink
from flowecg_io.nodes.sink.parquet import ParquetSink
from tests.shipped import node_classes

ROWS = Table(
    {
        "sample": [1, 2],
        "p_on": [123456789.0, np.nan],
        "level_mv": [-0.5, 1e-9],
        "usable": [True, False],
        "channel": ["=1+1", 'µ,"\n'],
        "shape": [[1.0, 2.0], [3.0, 4.0]],
    },
    fs=10,
    until=3,
    marks=["p_on"],
)


@pytest.mark.parametrize(
    "node", node_classes("sink.table", "sink.jsonl", "sink.parquet", "sink.annotations")
)
def test_contract(node):
    check_node(node, role="sink")


def test_csv(tmp_path):
    apply_node("sink.table", rows=ROWS, out=tmp_path)
    assert (tmp_path / "sink.table.csv").read_text(encoding="utf-8") == (
        "sample,p_on,level_mv,usable,channel,shape_0,shape_1\n"
        "1,123456789,-0.5,true,'=1+1,1,2\n"
        '2,,1e-09,false,"µ,""\n",3,4\n'
    )


def test_json_lines_on_standard_output(capsys):
    apply_node("sink.jsonl", {"to": "stdout"}, rows=ROWS)
    first, second = capsys.readouterr().out.splitlines()
    assert first.startswith('{"table": "sink.jsonl", "sample": 1, "p_on": 123456789, ')
    assert list(json.loads(second).values())[1:] == [2, None, 1e-9, False, 'µ,"\n', [3, 4]]


def test_parquet(tmp_path):
    parquet = pytest.importorskip("pyarrow.parquet")
    apply_node("sink.parquet", rows=ROWS, chunk=1, out=tmp_path)
    table = parquet.read_table(tmp_path / "sink.parquet.parquet")
    assert table.to_pydict() == {k: v.tolist() for k, v in ROWS.columns.items()} | {
        "p_on": [123456789, None]
    }
    assert table.schema.field("p_on").type == "int64"


@pytest.mark.parametrize("samples", [[], [0, 1023, 2047, 2050, 90_000, 40_000_000]])
def test_wfdb_reads_the_annotations(tmp_path, samples):
    beats = BeatLog(130.4).emit(samples, 50_000_000)
    apply_node("sink.annotations", beats=beats, chunk=30_000_000, out=tmp_path)
    read = wfdb.rdann(str(tmp_path / "sink.annotations"), "qrs")
    assert (read.sample.tolist(), read.symbol, read.fs) == (samples, ["N"] * len(samples), 130.4)


def test_annotations_keep_the_labels(tmp_path):
    beats = BeatLog(250).emit(np.arange(7) * 2000, 20_000).with_columns({"label": [*"NSVFPQ", ""]})
    apply_node("sink.annotations", beats=beats, out=tmp_path)
    assert wfdb.rdann(str(tmp_path / "sink.annotations"), "qrs").symbol == list("NSVF/QN")


def test_rows_never_stand_under_other_columns():
    runner = NodeRef(use="sink.table", settings={"to": "stdout"}).open()
    runner.push(Table({}, fs=10, until=0))
    with pytest.raises(NodeError, match="changed its columns"):
        runner.push(ROWS)


def test_parquet_takes_its_types_from_the_first_rows(tmp_path):
    parquet = pytest.importorskip("pyarrow.parquet")
    sink = ParquetSink(ParquetSink.Settings(), "rows", Context(folder=tmp_path))
    sink.start(Table({"label": []}, fs=10, until=0))
    sink.process(Table({"label": ["N"]}, fs=10, until=1))
    sink.close()
    assert parquet.read_table(tmp_path / "rows.parquet").to_pydict() == {"label": ["N"]}


@pytest.mark.parametrize(("code", "is_fatal"), [(errno.EINVAL, False), (errno.ENOSPC, True)])
def test_a_pipe_closed_as_on_windows_is_no_failure(code, is_fatal, tmp_path, monkeypatch):
    beats = flowecg.BeatLog(100).emit(np.array([10]), 100)
    with (tmp_path / "pipe").open("w") as pipe, monkeypatch.context() as patch:
        patch.setattr("sys.stdout", pipe)
        patch.setattr(JsonLinesSink, "write_rows", Mock(side_effect=OSError(code, "refused")))
        with pytest.raises(flowecg.FlowecgError) if is_fatal else contextlib.nullcontext():
            apply_node("sink.jsonl", {"to": "stdout"}, rows=beats)
