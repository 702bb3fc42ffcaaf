"""Parquet, through pyarrow. Its rows are passed on as text, so that one set of rules serves."""

import contextlib
import functools
import json
import re
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import Any

from flowecg import InputError, ReadOptions, import_extra

from ..limits import MAX_HELD_BYTES, check_signal_count, check_size, check_unpacked
from ..names import is_rate_name
from ..text.find_layout import layout_of
from ..text.layout import Layout
from ..text.settings import TextSettings

_BATCH_VALUES = 1 << 17
_BATCH_BYTES = 1 << 28
_BYTES_PER_VALUE = 8


def read_layout(path: Path, options: ReadOptions) -> Layout:
    with _opened(path) as file:
        facts = file.metadata
        check_signal_count(facts.num_columns)
        groups = [facts.row_group(index) for index in range(facts.num_row_groups)]
        for group in groups:
            check_size("a row group", group.total_byte_size, MAX_HELD_BYTES)
        chunks = [group.column(i) for group in groups for i in range(facts.num_columns)]
        values, size = sum(each.num_values for each in chunks), path.stat().st_size
        longest = max(facts.num_rows, values // facts.num_columns)
        check_unpacked(longest * _BYTES_PER_VALUE, size)
        check_unpacked(sum(each.total_uncompressed_size for each in chunks), size)
        columns = [field for field in file.schema_arrow if _is_plain(field.type)]
        if not columns:
            raise InputError("no column holds numbers or lists of them. Save a row per sample.")
        heading = _rate_lines(file.schema_arrow.metadata or {}) + "\t".join(map(_name, columns))
        # In this encoding, each row may repeat all the text of the one before.
        repeats = [e.total_uncompressed_size for e in chunks if "DELTA_BYTE_ARRAY" in e.encodings]
        most_rows = _BATCH_BYTES // max(sum(repeats) // max(len(groups), 1), *repeats, 1)
        batch_rows = max(min(_BATCH_VALUES * facts.num_rows // max(values, 1), most_rows), 1)
        encoded = {e.path_in_schema for e in chunks if any("DELTA" in x for x in e.encodings)}
        texts = {e.path_in_schema for e in chunks if e.physical_type == "BYTE_ARRAY"} - encoded
    text = functools.partial(_text, path, heading, [e.name for e in columns], texts, batch_rows)
    delimiter = "tab" if len(columns) > 1 else "none"
    return layout_of(
        text, "utf-8", TextSettings.of(options).model_copy(update={"delimiter": delimiter})
    )


@contextlib.contextmanager
def _opened(path: Path, dictionaries: Collection[str] = ()) -> Iterator[Any]:
    arrow, parquet = (import_extra(name, "parquet") for name in ("pyarrow", "pyarrow.parquet"))
    try:
        with path.open("rb") as content:
            yield parquet.ParquetFile(content, read_dictionary=list(dictionaries))
    except InputError:
        raise
    except (arrow.ArrowException, OSError, ValueError, KeyError) as error:
        raise InputError(
            f"the Parquet file is cut off or damaged ({error}). Save it again."
        ) from error


def _is_list(kind: Any) -> bool:
    return str(kind).startswith(("list<", "large_list<", "fixed_size_list<"))


def _is_plain(kind: Any) -> bool:
    import pyarrow.types as types

    if _is_list(kind):
        return bool(types.is_integer(kind.value_type) or types.is_floating(kind.value_type))
    return not (types.is_nested(kind) or "binary" in str(kind) or "extension" in str(kind))


def _name(field: Any) -> str:
    name = re.sub(r'[\s"]+', " ", field.name).strip()
    if str(field.type).startswith("duration"):
        return (
            f"time [{field.type.unit}]" if name.startswith("__") else f"{name} [{field.type.unit}]"
        )
    return "index" if name.startswith("__") else f"ch{name}" if name[:1].isdecimal() else name


def _rate_lines(metadata: dict[bytes, bytes]) -> str:
    """A rate among the file's keys, or in the `attrs` of the data frame that it was made of."""
    facts = {
        key.decode(errors="replace"): value.decode(errors="replace")
        for key, value in metadata.items()
    }
    with contextlib.suppress(ValueError, TypeError, RecursionError):
        facts |= json.loads(facts.get("PANDAS_ATTRS", "{}"))
    rates = [str(value) for key, value in facts.items() if is_rate_name(str(key))]
    return "".join(f"fs: {rate}\n" for rate in rates if re.fullmatch(r"[\d.]{1,20}", rate))


def _text(
    path: Path, heading: str, names: list[str], texts: Collection[str], batch_rows: int
) -> Iterator[str]:
    """`texts` are read as dictionaries, so that their size is known before they are spelt out."""
    import pyarrow.compute as compute

    above = f"{heading}\n"
    with _opened(path, texts) as file:
        for batch in file.iter_batches(batch_rows, columns=names, use_threads=False):
            check_unpacked(sum(map(_plain_bytes, batch.columns)), path.stat().st_size)
            rows = compute.binary_join_element_wise(*map(_cells, batch.columns), "\t")
            yield above + "\n".join(rows.to_pylist()) + "\n"
            above = ""


def _plain_bytes(column: Any) -> int:
    import pyarrow.compute as compute

    if not hasattr(column, "dictionary"):
        return int(column.nbytes)
    lengths = compute.binary_length(column.dictionary.cast("string")).take(column.indices)
    return int(compute.sum(lengths).as_py() or 0)


def _cells(column: Any) -> Any:
    import pyarrow as arrow
    import pyarrow.compute as compute

    if _is_list(column.type):
        column = column.cast(arrow.list_(arrow.float64()), safe=False).fill_null([])
        values = column.values.cast(arrow.string()).fill_null("nan")
        joined = compute.binary_join(arrow.ListArray.from_arrays(column.offsets, values), ",")
        return compute.binary_join_element_wise("[", joined, "]", "")
    if arrow.types.is_duration(column.type) or arrow.types.is_boolean(column.type):
        column = column.cast(arrow.int64())
    cells = column.cast(arrow.string())
    if arrow.types.is_primitive(column.type):
        return cells.fill_null("nan")
    return compute.replace_substring_regex(cells, r'[\t\r\n"]', " ").fill_null("")
