"""Text in any encoding and with any line ends, as blocks of whole UTF-8 lines."""

import codecs
import re
from collections.abc import Iterator
from typing import BinaryIO

from service.readers.frame import Notes
from service.readers.limits import within
from service.readers.refusals import NoRecording, ask, quote

BLOCK_BYTES = 4 * 2**20
MAX_LINE_BYTES = 16 * 2**20
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = ["cp1251", "cp1252", "cp1250", "cp1253", "cp1255", "cp1256", "cp932", "gbk", "cp949"]
# Tabs, line ends, escapes and the end-of-file mark of DOS do occur in text.
_CONTROL = re.compile(rb"[\x00-\x08\x0e-\x19\x1c-\x1f]")
_BINARY_SHARE = 0.03
_COLOUR = re.compile(rb"\x1b\[[0-9;]*m")


class Text:
    """Decodes a file block by block. `encoding` is final once the last block is read."""

    def __init__(self, stream: BinaryIO, encoding: str | None, notes: Notes) -> None:
        self._stream, self._notes = stream, notes
        start = stream.read(4096)
        stream.seek(0)
        self._stated = _marked(start) or (_known(encoding) if encoding else _unmarked_utf16(start))
        self.encoding = self._stated or "utf-8"
        start = start.rstrip(b"\0")
        if not self._stated and len(_CONTROL.findall(start)) > max(3, _BINARY_SHARE * len(start)):
            raise NoRecording(
                "This is neither text nor a known format. Send CSV, xlsx, npy, npz, mat, HDF5, "
                "Parquet or Prometheus JSON."
            )

    def blocks(self) -> Iterator[bytes]:
        """Yield runs of lines that each end in LF, never cut inside a quoted cell."""
        rest = b""
        for chunk in self._chunks():
            rest += chunk
            # A last CR may be half of a CR LF.
            whole = rest.rstrip(b"\r")
            end = (whole.rfind(b"\n") + 1) or (whole.rfind(b"\r") + 1)
            if len(chunk) >= BLOCK_BYTES // 4 and end:
                end = _outside_quotes(rest, end)
                yield self._tidy(rest[:end])
                rest = rest[end:]
            within(len(rest), MAX_LINE_BYTES, "bytes on one line")
        if rest := rest.rstrip(b"\0\x1a"):
            yield self._tidy(rest if rest.endswith((b"\n", b"\r")) else rest + b"\n")

    def _chunks(self) -> Iterator[bytes]:
        chunks = iter(lambda: self._stream.read(BLOCK_BYTES), b"")
        if not self._stated:
            yield from chunks
            return
        try:
            yield from (text.encode() for text in codecs.iterdecode(chunks, self._stated))
        except UnicodeError as error:
            raise ask(
                "encoding",
                f"The file is not valid {self._stated} text. Set table.encoding to the encoding "
                "it was saved in, or save it as UTF-8.",
            ) from error

    def _tidy(self, block: bytes) -> bytes:
        # Twice, since a CR LF that is written in text mode on Windows becomes CR CR LF.
        for end in (b"\r\n", b"\r\n", b"\r"):
            if b"\r" in block:
                block = block.replace(end, b"\n")
        if b"\x1b" in block:
            block = _COLOUR.sub(b"", block)
        if block.isascii():
            return block
        if not _is_utf8(block):
            block = self._from_code_page(block)
        # Files that were joined have a mark at each seam.
        return block.replace(codecs.BOM_UTF8, b"")

    def _from_code_page(self, block: bytes) -> bytes:
        lines = block.split(b"\n")
        foreign = [k for k, line in enumerate(lines) if not _is_utf8(line)]
        if self.encoding == "utf-8":
            self.encoding = _guess_code_page(b"\n".join(lines[k] for k in foreign[:50])[:20_000])
            self._notes.warn(
                "encoding_guessed",
                f"The text is not UTF-8 and was read as {self.encoding}. If the columns' names "
                "look wrong, set table.encoding.",
            )
        for k in foreign:
            lines[k] = lines[k].decode(self.encoding, "replace").encode()
        return b"\n".join(lines)


def _outside_quotes(text: bytes, end: int) -> int:
    """Move a cut to the line before a quote that is still open, if that is near."""
    if b'"' in text and text.count(b'"', 0, end) % 2:
        earlier = text.rfind(b"\n", 0, text.rfind(b'"', 0, end)) + 1
        return earlier if earlier > end // 2 else end
    return end


def _is_utf8(text: bytes) -> bool:
    try:
        text.decode()
    except UnicodeDecodeError:
        return False
    return True


def _marked(start: bytes) -> str | None:
    return next((name for mark, name in _MARKS if start.startswith(mark)), None)


def _unmarked_utf16(start: bytes) -> str | None:
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 3 and min(even, odd) < len(start) / 20:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _known(encoding: str) -> str:
    try:
        "0".encode(encoding)
        name = codecs.lookup(encoding).name
    except (LookupError, ValueError):
        name = ""
    # Python's own codecs, such as punycode, are no file's encoding and can take very long.
    if not name or name in ("idna", "punycode") or "escape" in name:
        raise ask(
            "encoding",
            f"table.encoding is {quote(encoding)}, which is no known text encoding. Give a name "
            "such as utf-8, utf-16 or cp1252.",
        )
    return name


def _guess_code_page(sample: bytes) -> str:
    # A few accents and degree signs are too little for statistics, and mostly Western.
    if not re.search(rb"[\x80-\xff]{3}", sample):
        return "cp1252"
    import charset_normalizer

    best = charset_normalizer.from_bytes(sample, cp_isolation=_CODE_PAGES).best()
    return best.encoding if best else "cp1252"
