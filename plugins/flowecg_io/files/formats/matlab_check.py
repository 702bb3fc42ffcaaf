"""The structure of a MATLAB 5 to 7 file. SciPy unpacks without a limit, and damage can crash it."""

import itertools
import math
import struct
import zlib
from collections.abc import Iterator

from flowecg import InputError

from ..limits import MAX_HELD_BYTES, MAX_MATLAB_ARRAYS, MAX_NESTING, check_size, check_unpacked

_HEADER_BYTES = 128
_TAG_BYTES = 8
_MATRIX, _COMPRESSED = 14, 15
_VALUE_TYPES = (1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18)
_CELL, _STRUCT, _OBJECT, _TEXT, _SPARSE, _FUNCTION, _OPAQUE = 1, 2, 3, 4, 5, 16, 17
_IS_COMPLEX = 0x800
_PACKED_BLOCK_BYTES = 1 << 14


def check_structure(content: bytes) -> None:
    """Raises `ValueError` or `struct.error` for damage, and `InputError` beyond a limit."""
    order, unpacked = "<" if content[:_HEADER_BYTES].endswith(b"IM") else ">", 0
    counter = itertools.count()
    for kind, body in _elements(memoryview(content)[_HEADER_BYTES:], order):
        if kind == _COMPRESSED:
            stream, plain = zlib.decompressobj(), bytearray()
            for start in range(0, len(body), _PACKED_BLOCK_BYTES):
                plain += stream.decompress(body[start : start + _PACKED_BLOCK_BYTES])
                check_unpacked(unpacked + len(plain), len(content))
                check_size("an unpacked MATLAB file", unpacked + len(plain), MAX_HELD_BYTES)
            unpacked += len(plain)
            ((kind, body),) = _elements(memoryview(plain), order)
        if kind != _MATRIX:
            raise ValueError("a variable is no array")
        _check_array(body, order, 1, counter)


def _elements(content: memoryview, order: str) -> Iterator[tuple[int, memoryview]]:
    """Each element's type and bytes. Up to four bytes may share the tag."""
    start = 0
    while start < len(content):
        kind, size = struct.unpack_from(f"{order}II", content, start)
        start += _TAG_BYTES
        if kind >> 16:
            yield kind & 0xFFFF, content[start - 4 : start][: kind >> 16]
            continue
        if start + size > len(content):
            raise ValueError("an element is cut off")
        yield kind, content[start : start + size]
        start += size if kind == _COMPRESSED else size + -size % _TAG_BYTES


def _check_array(content: memoryview, order: str, depth: int, counter: Iterator[int]) -> None:
    """An array has flags, sizes, a name, and then values or further arrays."""
    parts = list(itertools.islice(_elements(content, order), MAX_MATLAB_ARRAYS + 1))
    if max(next(counter), len(parts)) > MAX_MATLAB_ARRAYS:
        raise InputError(
            f"a MATLAB file may have {MAX_MATLAB_ARRAYS:,} arrays, cells and fields. Save the ECG "
            "alone."
        )
    if not parts:
        return
    if depth > MAX_NESTING or any(kind not in (*_VALUE_TYPES, _MATRIX) for kind, _ in parts):
        raise ValueError("an element has no known type, or lies too deep")
    flags = struct.unpack_from(f"{order}I", parts[0][1])[0]
    array_class, inner = flags & 0xFF, [body for kind, body in parts if kind == _MATRIX]
    sizes = parts[1][1] if array_class <= _TEXT else b""
    # SciPy allocates cells and text by the claimed size, even if nothing fills it.
    claimed = math.prod(n for (n,) in struct.iter_unpack(f"{order}I", sizes))
    if array_class in (_CELL, _STRUCT, _OBJECT):
        is_sound = claimed <= len(content)
        if array_class != _CELL:
            # The width of a field's name, and all names, stand before the arrays.
            width, names = (body for _, body in parts[: len(parts) - len(inner)][-2:])
            fields = len(names) // max(struct.unpack_from(f"{order}I", width)[0], 1)
            is_sound = is_sound and claimed * fields <= len(inner)
    elif array_class in (_FUNCTION, _OPAQUE):
        is_sound = len(inner) == 1
    else:
        expected = (6 if array_class == _SPARSE else 4) + bool(flags & _IS_COMPLEX)
        is_sound = not inner and len(parts) == expected
        is_sound = is_sound and (array_class != _TEXT or claimed <= len(content))
    if not is_sound or len(parts[0][1]) != _TAG_BYTES:
        raise ValueError("an array lacks what its class needs")
    for body in inner:
        _check_array(body, order, depth + 1, counter)
