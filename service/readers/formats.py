"""Tell a file's format by its content, and open archives."""

import bz2
import gzip
import lzma
import re
import tarfile
import zipfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from tempfile import SpooledTemporaryFile
from typing import IO, BinaryIO, cast

from service.readers import hdf5, limits, matlab, numpy_files, parquet, prometheus, workbook
from service.readers.decoding import BLOCK_BYTES
from service.readers.frame import Frame, Source
from service.readers.refusals import NoRecording, damage_refused, quote, unreadable
from service.readers.text import read_text

Opener = Callable[[], IO[bytes] | None]

_COMPRESSORS: dict[bytes, tuple[str, Callable[[BinaryIO], object]]] = {
    rb"\x1f\x8b": ("gzip", gzip.open),
    rb"BZh\d1AY": ("bzip2", bz2.open),
    rb"\xfd7zXZ": ("xz", lzma.open),
}
_FOREIGN = {
    rb"\xd0\xcf\x11\xe0": "an old (xls) or password-protected workbook",
    rb"\x80[\x02-\x05]": "a Python pickle, which could run code and is never opened",
    rb"%PDF": "a PDF document",
    rb"\x89PNG|\xff\xd8\xff|GIF8": "a picture",
    rb"ARROW1|FEA1": "a Feather file",
    rb"TDSm": "a LabVIEW TDMS file",
    rb"CDF[\x01\x02\x05]": "a classic netCDF file",
    rb"7z\xbc\xaf|Rar!|\x28\xb5\x2f\xfd": "a 7z, rar or zstd archive",
    rb"SQLite format": "an SQLite database",
    rb"(?i)(\xef\xbb\xbf)?\s*<(\?xml|!doctype|html|table)": "an HTML or XML document",
}
_HDF5 = b"\x89HDF\r\n\x1a\n"
_JSON = rb'(\xef\xbb\xbf)?\s*(\{\s*["}]|\[\s*[\[{])|\xff\xfe\{\x00'
# What file managers and office programs leave in a folder.
_CLUTTER = re.compile(r"(^|/)(__MACOSX/|\.[^./]|~\$|Thumbs\.db$|desktop\.ini$)")


def read_frames(stream: BinaryIO, source: Source, depth: int = 0) -> list[Frame]:
    """The tables in a file: at least one."""
    limits.within(depth, limits.MAX_NESTING, "levels of archives")
    start = stream.read(4096)
    stream.seek(0)
    for mark, (kind, decompress) in _COMPRESSORS.items():
        if re.match(mark, start):
            with _unpacked(cast(Opener, partial(decompress, stream)), source, kind) as inner:
                return read_frames(inner, source, depth + 1)
    if start.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return _read_zip(stream, source, depth)
    if start[257:262] == b"ustar" and b"\0" in start[:257]:
        return _read_tar(stream, source, depth)
    if start.startswith(b"\x93NUMPY"):
        return numpy_files.read_npy(stream, source)
    if any(start.startswith(_HDF5, offset) for offset in (0, 512, 1024, 2048)):
        return hdf5.read_hdf5(stream, source, from_matlab=start.startswith(b"MATLAB"))
    if start[124:128] in (b"\x00\x01IM", b"\x01\x00MI"):
        return matlab.read_mat(stream, source)
    if start.startswith(b"PAR1\x15"):
        return [parquet.read_parquet(stream, source)]
    if re.match(_JSON, start):
        return [prometheus.read_range_query(stream, source)]
    for mark, kind in _FOREIGN.items():
        if re.match(mark, start):
            raise NoRecording(f"This is {kind}. Save the recording as CSV or xlsx.")
    return [read_text(stream, source)]


@contextmanager
def _unpacked(opener: Opener, source: Source, kind: str) -> Iterator[BinaryIO]:
    """Unpack to a temporary file, counting real bytes: a header's claim may be false."""
    with SpooledTemporaryFile(BLOCK_BYTES) as copy:
        with damage_refused(kind):
            packed = opener()
        assert packed is not None
        with packed:
            while True:
                with damage_refused(kind):
                    block = packed.read(BLOCK_BYTES)
                if not block:
                    break
                source.budget.unpack(len(block))
                copy.write(block)
        copy.seek(0)
        yield cast(BinaryIO, copy)


def _read_zip(stream: BinaryIO, source: Source, depth: int) -> list[Frame]:
    with damage_refused("zip"):
        archive = zipfile.ZipFile(stream)
        members = [member for member in archive.infolist() if not member.filename.endswith("/")]
    with archive:
        source.budget.open(len(members))
        claimed = sum(member.file_size for member in members)
        limits.within(claimed, limits.MAX_UNPACKED_BYTES, "bytes once unpacked")
        names = {member.filename for member in members}
        if "xl/workbook.xml" in names:
            source.budget.unpack(claimed)
            return read_parts(workbook.sheet_readers(stream, archive, source), source, "workbook")
        if names & {"xl/workbook.bin", "content.xml", "word/document.xml"}:
            raise NoRecording("This is an xlsb, ods or Word file. Save the table as xlsx or CSV.")
        if names and all(name.endswith(".npy") for name in names):
            source.budget.unpack(claimed)
            return numpy_files.read_npz(archive, source)
        openers = [(member.filename, partial(archive.open, member)) for member in members]
        return _read_members(openers, source, depth, "zip")


def _read_tar(stream: BinaryIO, source: Source, depth: int) -> list[Frame]:
    openers: list[tuple[str, Opener]] = []
    with damage_refused("tar"):
        archive = tarfile.TarFile(fileobj=stream)
        for member in archive:
            source.budget.open()
            if member.isfile():
                openers.append((member.name, partial(archive.extractfile, member)))
    return _read_members(openers, source, depth, "tar")


def _read_members(
    members: Sequence[tuple[str, Opener]], source: Source, depth: int, kind: str
) -> list[Frame]:
    def read(opener: Opener, part: Source) -> list[Frame]:
        with _unpacked(opener, part, kind) as member:
            return read_frames(member, part, depth + 1)

    wanted = [member for member in members if not _CLUTTER.search(member[0])]
    wanted.sort(key=lambda member: re.sub(r"\d+", lambda digits: digits[0].zfill(9), member[0]))
    return read_parts([(name, partial(read, opener)) for name, opener in wanted], source, "archive")


def read_parts(
    parts: Sequence[tuple[str, Callable[[Source], list[Frame]]]], source: Source, whole: str
) -> list[Frame]:
    """Read members or sheets, skipping those that hold no table."""
    frames, refusals = [], []
    for name, read in parts:
        part = source.part(name)
        try:
            with source.naming(part.name):
                frames += read(part)
        except NoRecording as refusal:
            refusals.append(refusal)
            source.notes.drop(quote(name), refusal.cause, "part_skipped")
    if not frames:
        raise refusals[0] if refusals else unreadable(f"The {whole} is empty. Send a recording.")
    return frames
