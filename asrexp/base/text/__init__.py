"""Reads users' text files, whatever encoding they were saved in."""

import codecs
import gzip
import io
import re
import unicodedata
import zlib
from pathlib import Path
from typing import NamedTuple

from asrexp.base.errors import ConfigError, DataError
from asrexp.base.text.code_pages import WESTERN, decode_western

LARGEST_TEXT_BYTES = 256 * 2**20
APOSTROPHES = str.maketrans(dict.fromkeys("’‘ʼʻ`´′ꞌ", "'"))  # Keyboards and word processors give any of them.
_INVISIBLE = re.compile(r"\x1b\[[\d;]*m|[\x00-\x08\x0e-\x1b\x7f\u200b\u200e\u200f\ufeff]")
# UTF-32's marks begin with UTF-16's, so they come first.
_BYTE_ORDER_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
    (codecs.BOM_UTF8, "utf-8"),
]


class EncodingError(DataError):
    """A file's bytes do not say which letters they mean."""


class Encoding(NamedTuple):
    codec: str
    marked: bool  # whether the file begins with a byte order mark

    def encode(self, text: str) -> bytes:
        return (f"\ufeff{text}" if self.marked else text).encode(self.codec)


def clean(text: str) -> str:
    """The text in composed form (NFC), with single spaces and no invisible characters, so a word has one spelling."""
    return " ".join(unicodedata.normalize("NFC", _INVISIBLE.sub("", text)).split())


def as_written(text: str) -> str:
    """As `clean`, but with its zero-width spaces, since some scripts divide their words with those."""
    parts = (_INVISIBLE.sub("", part) for part in text.split("\u200b"))
    return " ".join(unicodedata.normalize("NFC", "\u200b".join(parts)).split()).strip("\u200b ")


def read_bytes(path: Path) -> bytes:
    """A file's content, unpacked if it is gzipped."""
    try:
        size = path.stat().st_size
        content = path.read_bytes() if size <= LARGEST_TEXT_BYTES else b""
        if content.startswith(b"\x1f\x8b"):
            content = gzip.GzipFile(fileobj=io.BytesIO(content)).read(LARGEST_TEXT_BYTES + 1)
    except (gzip.BadGzipFile, EOFError, zlib.error) as error:
        raise DataError(f"{path}: is a damaged gzip file ({error}). Copy it again.") from error
    except OSError as error:
        raise DataError(f"{path}: cannot be opened ({error.strerror or error}). Check the path.") from error
    if max(size, len(content)) > LARGEST_TEXT_BYTES:
        raise DataError(f"{path}: is larger than {LARGEST_TEXT_BYTES >> 20} MB, the limit for a text file.")
    refuse_pointer(content, f"{path}: ")
    return content


def refuse_pointer(head: bytes, prefix: str = "") -> None:
    """Raise a DataError if a file's first bytes are a Git LFS or git-annex pointer, in place of its content."""
    if head.startswith(b"version https://git-lfs"):
        raise DataError(f"{prefix}is a Git LFS pointer, not the file itself. In its repository, run: git lfs pull")
    if re.match(rb"(\.\./)*(\.git)?/annex/objects/", head):
        raise DataError(f"{prefix}is a git-annex pointer, not the file itself. In its repository, run: git annex get")


def read_text(path: Path, encoding: str | None = None, key: str | None = None) -> str:
    """A file's text, decoded by its byte order mark, else as UTF-8, else by `encoding` or a guessed code page.

    `key` is the setting by which a user names the encoding; error messages suggest it.
    """
    text, _ = decoded(read_bytes(path), path, encoding, key)
    return text.replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")


def decoded(content: bytes, path: Path, encoding: str | None = None, key: str | None = None) -> tuple[str, Encoding]:
    """The text that `read_text` finds in a file's bytes, with its own ends of lines, and how it is encoded."""
    remedy = f"Save it as UTF-8{f', or name its encoding with {key}=NAME' if key else ''}."
    marked = next((name for mark, name in _BYTE_ORDER_MARKS if content.startswith(mark)), None)
    detected = marked or _unmarked_utf16(content)
    try:
        text, codec = (content.decode(detected), detected) if detected else _decode_unmarked(content, encoding)
    except LookupError as error:
        raise ConfigError(f"{key}={encoding} is not a known encoding: use a name such as cp1254 or cp1252.") from error
    except UnicodeError as error:
        raise EncodingError(f"{path}: is not valid {detected or encoding or 'text'} ({error}). {remedy}") from error
    except DataError as error:
        raise EncodingError(f"{path}: {error} {remedy}") from error
    if "\0" in text:
        raise DataError(f"{path}: is not a text file. {remedy}")
    return text[1:] if marked else text, Encoding(codec, bool(marked))


def _unmarked_utf16(content: bytes) -> str | None:
    """The name of the UTF-16 encoding if most second bytes are zero, else None."""
    even, odd = content[0:400:2].count(0), content[1:400:2].count(0)
    if max(even, odd) > max(len(content[:400]) // 8, 4 * min(even, odd)):
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _decode_unmarked(content: bytes, encoding: str | None) -> tuple[str, str]:
    """The text and its codec: UTF-8, else `encoding`, else a guessed code page. Refuses UTF-8 with a stray byte."""
    if encoding:
        codecs.lookup(encoding)
    try:
        return content.decode("utf-8"), "utf-8"
    except UnicodeDecodeError as error:
        if encoding:
            return content.decode(encoding), encoding
        # In a code page, a byte sequence that is valid UTF-8 is a rare accident.
        lenient = content.decode("utf-8", "replace")
        if sum(not char.isascii() for char in lenient) >= 2 * lenient.count("\ufffd"):
            line = content.count(b"\n", 0, error.start) + 1
            raise DataError(f"is UTF-8 but for a stray byte in line {line}: retype that line.") from error
    return decode_western(content), WESTERN


def number(text: str) -> float:
    """Parse a number that is written with a decimal point or a decimal comma, in full-width characters too."""
    return float(unicodedata.normalize("NFKC", text).strip().replace(",", "."))


def natural_order(text: str) -> tuple[list[str | int], str]:
    """A sort key that compares runs of digits as numbers, so that 2 comes before 10."""
    return [int(part) if k % 2 else part for k, part in enumerate(re.split(r"([0-9]+)", text))], text
