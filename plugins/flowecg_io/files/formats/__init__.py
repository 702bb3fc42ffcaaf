"""How each format is recognised. The readers are the other modules of this package."""

import contextlib
import re
import struct
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, ClassVar

from flowecg import FileFormat, PipelineError, ReadOptions, Recording, sniff_encoding

from ..limits import read_head
from .base import ArchiveFormat, ArrayFormat, BeatFormat, LazyFormat, TableFormat

if TYPE_CHECKING:
    from ..beats.series import BeatSeries

BDF_MARK = b"\xffBIOSEMI"
ZIP_MARK = b"PK\x03\x04"


class Edf(LazyFormat):
    name, module, suffixes = "EDF", "edf", (".edf", ".bdf")

    def recognises(self, path: Path, head: bytes) -> bool:
        if not head.startswith(b"0       ") or re.search(b"[\r\n]", head[:256]):
            return head.startswith(BDF_MARK)
        has_date = re.fullmatch(rb"(?:[\d ]\d\D[\d ]\d\D\w\w){2}", head[168:184])
        return bool(has_date) or path.suffix.lower() in self.suffixes


class Dicom(LazyFormat):
    name, module, suffixes = "DICOM", "dicom", (".dcm", ".dicom")

    def recognises(self, path: Path, head: bytes) -> bool:
        return head[128:132] == b"DICM"


class Ishne(LazyFormat):
    name, module, suffixes = "ISHNE", "ishne", (".ecg", ".ishne")

    def recognises(self, path: Path, head: bytes) -> bool:
        return head.startswith(b"ISHNE1.0")


class Numpy(ArrayFormat):
    name, module, suffixes = "NumPy", "numpy_files", (".npy", ".npz")

    def recognises(self, path: Path, head: bytes) -> bool:
        name_bytes = int.from_bytes(head[26:28], "little")  # Of a zip file's first member.
        is_npz = head.startswith(ZIP_MARK) and head[30 : 30 + name_bytes].endswith(b".npy")
        return is_npz or head.startswith(b"\x93NUMPY")


class Wfdb(LazyFormat):
    name, module, suffixes = "WFDB", "wfdb.record", (".hea",)

    def recognises(self, path: Path, head: bytes) -> bool:
        return bool(self.reader().is_record(path, head))

    def companions(self, path: Path) -> Sequence[Path]:
        return list(self.reader().companions(path))


class Hdf5(ArrayFormat):
    name, module, suffixes = "HDF5", "hdf5", (".h5", ".hdf5")

    def recognises(self, path: Path, head: bytes) -> bool:
        # MATLAB 7.3 puts a block of its own before the signature.
        return any(head.startswith(b"\x89HDF\r\n\x1a\n", start) for start in (0, 512, 1024, 2048))


class Matlab(ArrayFormat):
    name, module, suffixes = "MATLAB", "matlab", (".mat",)

    def recognises(self, path: Path, head: bytes) -> bool:
        if head.startswith(b"MATLAB"):
            return head[126:128] in (b"IM", b"MI")
        # Version 4 has no signature: a type, two sizes, a flag for complex values, and a name.
        start = rb"(?s)[\0\x01\x0a\x14\x1e\x28\x32\x33]\0{3}.{8}\0{4}(.)\0{3}([A-Za-z]\w*\0)"
        match = re.match(start, head)
        return match is not None and match[1][0] == len(match[2])


class Parquet(TableFormat):
    name, module, suffixes = "Parquet", "parquet", (".parquet",)

    def recognises(self, path: Path, head: bytes) -> bool:
        return head.startswith(b"PAR1\x15")


class Excel(TableFormat):
    name, module, suffixes = "Excel", "excel", (".xlsx", ".xlsm", ".xls")

    def recognises(self, path: Path, head: bytes) -> bool:
        if not head.startswith(ZIP_MARK):
            return head.startswith(b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1")
        import zipfile

        try:
            with zipfile.ZipFile(path) as archive:
                return "xl/workbook.xml" in archive.namelist()
        except (zipfile.BadZipFile, ValueError, NotImplementedError):
            return head.startswith((b"[Content_Types]", b"_rels/", b"docProps/", b"xl/"), 30)


class AcqKnowledge(LazyFormat):
    name, module, suffixes = "AcqKnowledge", "acqknowledge", (".acq",)

    def recognises(self, path: Path, head: bytes) -> bool:
        # It has no signature, but starts with a version, a channel count and a sample period.
        fields = (struct.unpack_from(f"{order}2xi4xh4xd", head.ljust(24)) for order in "<>")
        return any(
            30 <= version < 256 and 0 < n < 1025 and 1e-4 < ms < 1e6 for version, n, ms in fields
        )


class Xdf(LazyFormat):
    name, module, suffixes = "XDF", "xdf", (".xdf", ".xdfz")

    def recognises(self, path: Path, head: bytes) -> bool:
        return head.startswith((b"XDF:\x01", b"XDF:\x04", b"XDF:\x08"))

    def beats(self, path: Path, options: ReadOptions) -> "BeatSeries | None":
        """Those of its stream of intervals, if it has one."""
        series: BeatSeries | None = self.reader().read_beats(path, options)
        return series


class BrainVision(LazyFormat):
    name, module, suffixes = "BrainVision", "mne_files", (".vhdr",)

    def recognises(self, path: Path, head: bytes) -> bool:
        if path.suffix.lower() in (".eeg", ".vmrk"):
            return path.with_suffix(".vhdr").is_file()
        is_header = re.match(rb"\W*Brain ?Vision[ \w-]* Header File", head)
        return bool(is_header) or path.suffix.lower() in self.suffixes

    def open(self, path: Path, options: ReadOptions) -> Recording:
        from .mne_files import open_brainvision

        is_part = path.suffix.lower() in (".eeg", ".vmrk")
        return open_brainvision(path.with_suffix(".vhdr") if is_part else path, options)

    def companions(self, path: Path) -> Sequence[Path]:
        if path.suffix.lower() in self.suffixes:
            from .mne_files import brainvision_parts

            with contextlib.suppress(OSError, ValueError):
                return brainvision_parts(path)
        return ()


class Eeglab(LazyFormat):
    name, module, suffixes = "EEGLAB", "mne_files", (".set",)

    def recognises(self, path: Path, head: bytes) -> bool:
        return path.suffix.lower() in self.suffixes and head.startswith(b"MATLAB")

    def open(self, path: Path, options: ReadOptions) -> Recording:
        from .mne_files import open_eeglab

        # A set is a MATLAB file too, whose arrays can be read without MNE.
        arrays = Hdf5() if Hdf5().recognises(path, read_head(path)) else Matlab()
        if options.settings.get("variable"):
            return arrays.open(path, options)
        try:
            return open_eeglab(path, options)
        except PipelineError as error:
            if self.companions(path):
                raise
            options.warn(f"the set is read without its names, unit and markers: {error}")
            return arrays.open(path, options)

    def companions(self, path: Path) -> Sequence[Path]:
        samples = path.with_suffix(".fdt")
        return [samples] * (path.suffix.lower() in self.suffixes and samples.is_file())


class Fif(LazyFormat):
    name, module, suffixes = "FIF", "mne_files", (".fif",)

    def recognises(self, path: Path, head: bytes) -> bool:
        return head.startswith(struct.pack(">3i", 100, 31, 20))  # The tag of the file's id.

    def open(self, path: Path, options: ReadOptions) -> Recording:
        recording: Recording = self.reader().open_fif(path, options)
        return recording


class BidsPhysio(TableFormat):
    name, module, suffixes = "BIDS physio", "bids", (".gz", ".tsv")

    def recognises(self, path: Path, head: bytes) -> bool:
        return any(each.suffix == ".json" for each in self.companions(path))

    def companions(self, path: Path) -> Sequence[Path]:
        if not path.name.endswith(("physio.tsv.gz", "physio.tsv")):
            return ()
        from .bids_files import sidecars

        return [*sidecars(path, "physio.json"), *sidecars(path, "events.tsv")]


class Fit(BeatFormat):
    name, module, suffixes = "FIT", "fit", (".fit",)

    def recognises(self, path: Path, head: bytes) -> bool:
        return head[8:12] == b".FIT" and head[0] in (12, 14)


class _Xml(LazyFormat):
    suffixes = (".xml",)
    root: ClassVar[str]

    def recognises(self, path: Path, head: bytes) -> bool:
        if b"<" not in head[:64]:
            return False
        text = head.decode(sniff_encoding(head), errors="replace")
        text = re.sub(r"(?s)<!--.*?(?:-->|\Z)", "", text)
        first = re.search(r"<(?:\w+:)?([A-Za-z]\w*)", text)
        return first is not None and first[1] == self.root


class Aecg(_Xml):
    name, module, root = "HL7 aECG", "aecg", "AnnotatedECG"


class Muse(_Xml):
    name, module, root = "GE MUSE XML", "muse", "RestingECG"


class Philips(_Xml):
    name, module, root = "Philips XML", "philips", "restingecgdata"


class Zip(ArchiveFormat):
    name, suffixes = "zip", (".zip",)

    def recognises(self, path: Path, head: bytes) -> bool:
        return head.startswith(ZIP_MARK)

    def unpack(
        self, path: Path, folder: Path, formats: Sequence[FileFormat], options: ReadOptions
    ) -> Path:
        from .archives import unpack_zip

        return unpack_zip(path, folder, formats, options)


class Compressed(ArchiveFormat):
    name, suffixes = "gzip, bzip2, xz", (".gz", ".bz2", ".xz")

    def recognises(self, path: Path, head: bytes) -> bool:
        is_bzip2 = head.startswith(b"BZh") and head[4:10] == b"1AY&SY"
        return is_bzip2 or head.startswith((b"\x1f\x8b\x08", b"\xfd7zXZ\0"))

    def unpack(
        self, path: Path, folder: Path, formats: Sequence[FileFormat], options: ReadOptions
    ) -> Path:
        from .archives import unpack_stream

        return unpack_stream(path, folder)


class WfdbAnnotations(BeatFormat):
    name, module, fallback = "WFDB annotations", "wfdb.annotations", True

    def recognises(self, path: Path, head: bytes) -> bool:
        return bool(self.reader().is_annotations(path, head))


class DelimitedText(TableFormat):
    name, module, suffixes = "text", "text", (".csv", ".tsv", ".txt", ".hrm")
    fallback = True

    def recognises(self, path: Path, head: bytes) -> bool:
        from ..text.lines import is_text

        return is_text(head)


FORMATS: Sequence[type[FileFormat]] = (
    *(Edf, Dicom, Ishne, Numpy, BrainVision, Eeglab, Fif, BidsPhysio, Wfdb),
    *(Hdf5, Matlab, Parquet, Excel, AcqKnowledge, Xdf, Fit, Aecg, Muse, Philips),
    *(Zip, Compressed, WfdbAnnotations, DelimitedText),
)
"""In the order in which they are asked."""
