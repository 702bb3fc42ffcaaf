"""Files inside gzip, bzip2, xz or zip, unpacked into a temporary folder within limits."""

import bz2
import contextlib
import copy
import gzip
import lzma
import zipfile
import zlib
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path, PurePosixPath
from typing import IO, Any

from flowecg import FileFormat, InputError, ReadOptions, sniff_encoding

from ..limits import HEAD_BYTES, MAX_MEMBERS, check_unpacked
from ..text.lines import HAS_NUMBER
from .base import ArchiveFormat
from .parts import choose_one

_COPY_BYTES = 1 << 20
_LZMA_HEAD_BYTES = 9
_OPENERS: dict[bytes, Callable[..., Any]] = {b"\x1f": gzip.open, b"B": bz2.open, b"\xfd": lzma.open}
_NOTES = ("readme", "license", "licence", "sha256sums", "records", "annotators")
_HEADERS = (".hea", ".vhdr", ".set")
_APPLE_FOLDER = "electrocardiograms"
_LEAST_SHARE_OF_ROWS = 0.5


def unpack_stream(path: Path, folder: Path) -> Path:
    with path.open("rb") as packed:
        opener = _OPENERS[packed.read(1)]
        packed.seek(0)
        target = folder / (path.stem.strip(". ") or "input")
        with damaged_archive(), opener(packed) as content:
            _copy(content, target, packed.tell)
    return target


def unpack_zip(
    path: Path, folder: Path, formats: Sequence[FileFormat], options: ReadOptions
) -> Path:
    """The chosen member, with the files that belong to it: its signal files and annotations."""
    with damaged_archive(), zipfile.ZipFile(path) as archive:
        members = {_path_of(each): each for each in checked_members(archive)}
        wanted = options.settings.get("member")
        names = (
            _matching(members, wanted) if wanted else _readable(archive, members, formats, folder)
        )
        if len(names) > 1:  # Choosing among them would only lead to this refusal.
            check_unpacked(max(members[each].file_size for each in names), path.stat().st_size)
        chosen = PurePosixPath(
            choose_one(list(map(str, names)), "files", "member", wanted, list(map(str, members)))
        )
        written: set[PurePosixPath] = set()

        def extract(name: PurePosixPath) -> None:
            if name in members and name not in written:
                written.add(name)
                target = folder / name.relative_to(chosen.parent)
                check_unpacked(
                    sum(members[each].file_size for each in written), path.stat().st_size
                )
                target.parent.mkdir(parents=True, exist_ok=True)
                with open_member(archive, members[name]) as content:
                    _copy(content, target, lambda: members[name].compress_size)

        extract(chosen)
        for name in members:
            is_kin = name.parent == chosen.parent and name.stem in (chosen.stem, chosen.name)
            is_kin &= chosen.suffix.lower() in (*_HEADERS, ".dat", ".atr", ".qrs", ".edf")
            is_sidecar = name.name.endswith(("physio.json", "events.tsv"))
            if is_kin or (is_sidecar and name.parent == chosen.parent):
                extract(name)
        for _ in range(2):  # A header may name segments, which name signal files.
            parts = (p for each in formats for p in each.companions(folder / chosen.name))
            for part in (each for each in parts if each.is_relative_to(folder)):
                extract(chosen.parent / part.relative_to(folder).as_posix())
    return folder / chosen.name


def open_member(archive: zipfile.ZipFile, member: zipfile.ZipInfo | str) -> IO[bytes]:
    """zipfile unpacks bzip2 and LZMA without a bound, however little is asked of it."""
    member = archive.getinfo(member) if isinstance(member, str) else member
    if member.compress_type not in (zipfile.ZIP_BZIP2, zipfile.ZIP_LZMA):
        return archive.open(member)
    stored = copy.copy(member)
    stored.compress_type, stored.file_size = zipfile.ZIP_STORED, member.compress_size
    del stored.CRC  # It is that of the unpacked bytes.
    packed = archive.open(stored)
    if member.compress_type == zipfile.ZIP_BZIP2:
        return bz2.BZ2File(packed)
    head = packed.read(_LZMA_HEAD_BYTES).ljust(_LZMA_HEAD_BYTES)
    bits, window = head[4], min(int.from_bytes(head[5:], "little"), member.file_size + 4096)
    coder = {"id": lzma.FILTER_LZMA1, "lc": bits % 9, "lp": bits // 9 % 5, "pb": bits // 45}
    return lzma.LZMAFile(packed, format=lzma.FORMAT_RAW, filters=[coder | {"dict_size": window}])


def checked_members(archive: zipfile.ZipFile) -> list[zipfile.ZipInfo]:
    members = [each for each in archive.infolist() if not each.is_dir()]
    if len(members) > MAX_MEMBERS:
        raise InputError(f"an archive may hold {MAX_MEMBERS:,} files. Unpack the one to read.")
    if any(each.flag_bits & 1 for each in members):
        raise InputError("the archive is encrypted. Unpack it with its password.")
    return members


@contextlib.contextmanager
def damaged_archive() -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except (
        *(EOFError, ValueError, NotImplementedError, zlib.error, lzma.LZMAError),
        *(zipfile.BadZipFile, gzip.BadGzipFile),
    ) as error:
        raise InputError(f"the archive is cut off or damaged ({error}). Copy it again.") from error


def _path_of(member: zipfile.ZipInfo) -> PurePosixPath:
    """Without any part that could lead out of the folder."""
    parts = member.filename.replace("\\", "/").replace(":", "_").split("/")
    return PurePosixPath(*(part for part in parts if part.strip(". ")))


def _copy(content: IO[bytes], target: Path, packed_bytes: Callable[[], int]) -> None:
    with target.open("wb") as file:
        while block := content.read(_COPY_BYTES):
            check_unpacked(file.tell() + len(block), packed_bytes())
            file.write(block)


def _matching(members: dict[PurePosixPath, zipfile.ZipInfo], wanted: str) -> list[PurePosixPath]:
    exact = [name for name in members if str(name) == wanted]
    return exact or [name for name in members if str(name).endswith(f"/{wanted}")]


def _readable(
    archive: zipfile.ZipFile,
    members: dict[PurePosixPath, zipfile.ZipInfo],
    formats: Sequence[FileFormat],
    folder: Path,
) -> list[PurePosixPath]:
    """The members that may hold a recording."""
    names = [
        name
        for name in members
        if not any(part.startswith((".", "__MACOSX")) for part in name.parts)
        if name.stem.casefold() not in _NOTES
    ]
    if (apple := [name for name in names if name.parent.name == _APPLE_FOLDER]) or len(names) == 1:
        return apple or names
    records = {name.with_suffix("") for name in names if name.suffix.lower() in _HEADERS}
    found = []
    for name in names:
        if name.suffix.lower() not in _HEADERS and name.name and name.with_suffix("") in records:
            continue
        with open_member(archive, members[name]) as content:
            head = content.read(HEAD_BYTES)
        if _has_format(head, folder / f"head{name.suffix[:8]}", formats):
            found.append(name)
    # The segments of a WFDB record have headers of their own, named after the record's.
    stems = tuple(f"{record}_" for record in records)
    return [name for name in found if not str(name).startswith(stems)]


def _has_format(head: bytes, scratch: Path, formats: Sequence[FileFormat]) -> bool:
    scratch.write_bytes(head)
    try:
        found = [each for each in formats if head and each.recognises(scratch, head)]
    finally:
        scratch.unlink()
    if any(not each.fallback for each in found):
        return not all(isinstance(each, ArchiveFormat) for each in found) or head[:2] != b"PK"
    text = head.decode(sniff_encoding(head), errors="replace")
    rows = [bool(HAS_NUMBER.search(line)) for line in text.splitlines()]
    is_table = sum(rows) > _LEAST_SHARE_OF_ROWS * len(rows) and text.lstrip()[:1] not in "<{"
    return is_table and any(each.suffixes for each in found)
