"""Where a file's sound really ends. Headers estimate it, and libsndfile stops where they say."""

import re
from typing import Literal

# Beyond its MP3 frames a file may hold ID3 or APE tags, which begin like this.
_TAG = re.compile(rb"TAG|ID3|APETAGEX|LYRICSBEGIN")
_CHUNK = re.compile(
    rb"(?i)LIST|id3 |cue |bext|iXML|JUNK|PEAK|smpl|COMM|MARK|INST|NAME|AUTH|ANNO|COMT|APPL|CHAN|info|free|pakt|uuid"
)
Extent = Literal["as stated", "cut short", "unknown"]


def closed_wav(content: bytes) -> list[bytes]:
    """Split concatenated WAV files, and mend the sizes in the header of one that its recorder never closed."""
    at = 12
    while at + 8 <= len(content) and content[at : at + 4] != b"data":
        at = _after_chunk(content, at)
    end = _after_chunk(content, at)
    if at + 8 > len(content) or end + 8 > len(content):
        return [content]
    following = end if _is_chunk(content, end) else end - 1  # Some writers do not pad a chunk to an even size.
    if _is_chunk(content, following) or _TAG.match(content, end) or (end > at + 8 and is_not_sound(content[end:])):
        if joined := re.compile(rb"RIFF....WAVEfmt ", re.DOTALL).search(content, following):
            return [content[: joined.start()], *closed_wav(content[joined.start() :])]
        return [content]
    mended = bytearray(content)
    for field in (4, at + 4):
        mended[field : field + 4] = min(len(content) - field - 4, 2**32 - 1).to_bytes(4, "little")
    return [bytes(mended)]


def is_not_sound(tail: bytes) -> bool:
    """Whether the bytes after a file's stated samples are padding, text, a tag or a chunk, and not more samples."""
    opening = tail.lstrip(b"\0")[:256].rstrip(b"\0")
    text = opening.decode("utf-8", "ignore")
    is_text = len(text.encode()) >= len(opening) - 3 and all(char.isprintable() or char.isspace() for char in text)
    return is_text or bool(_TAG.match(opening) or _CHUNK.match(opening))


def stated_samples(content: bytes) -> tuple[int, int] | None:
    """Where the samples of an AIFF, AU, CAF or W64 file begin, and where its header says that they end."""

    def number(at: int, size: int, order: Literal["big", "little"] = "big") -> int:
        return int.from_bytes(content[at : at + size], order)

    if content.startswith(b".snd"):
        return number(4, 4), len(content) if number(8, 4) == 2**32 - 1 else number(4, 4) + number(8, 4)
    if content.startswith(b"FORM") and (at := content.find(b"SSND")) > 0:
        return at + 16 + number(at + 8, 4), at + 8 + number(at + 4, 4)
    if content.startswith(b"caff") and (at := content.find(b"data")) > 0:
        return at + 16, len(content) if number(at + 4, 8) == 2**64 - 1 else at + 12 + number(at + 4, 8)
    if content.startswith(b"riff") and (at := content.find(b"data\xf3\xac")) > 0:
        return at + 24, at + number(at + 16, 8, "little")
    return None


def _after_chunk(content: bytes, at: int) -> int:
    size = int.from_bytes(content[at + 4 : at + 8], "little")
    return at + 8 + size + size % 2


def _is_chunk(content: bytes, at: int) -> bool:
    return bool(re.fullmatch(rb"[\w ]{4}", content[at : at + 4])) and _after_chunk(content, at) <= len(content) + 8


def ogg_links(content: bytes) -> tuple[list[bytes], bool]:
    """Split a chained Ogg file into its links, and say whether the last page is incomplete."""
    starts = [0]
    at = 0
    in_opening_pages = True
    while content[at : at + 4] == b"OggS" and at + 27 <= len(content):
        begins_stream = bool(content[at + 5] & 2)
        if begins_stream and not in_opening_pages:
            starts.append(at)
        in_opening_pages = begins_stream
        n_segments = content[at + 26]
        at += 27 + n_segments + sum(content[at + 27 : at + 27 + n_segments])
    truncated = at > len(content) or (at < len(content) and b"OggS".startswith(content[at : at + 4]))
    return [content[start:end] for start, end in zip(starts, [*starts[1:], None])], truncated


def mp3_extent(content: bytes) -> Extent | None:
    """How an MP3's length compares with the one in its Xing header; None for another format."""
    at = 0
    while content[at : at + 3] == b"ID3":
        at += 10 + sum(byte << 7 * k for k, byte in enumerate(reversed(content[at + 6 : at + 10])))
    if len(content) < at + 4 or content[at] != 0xFF or content[at + 1] & 0xE0 != 0xE0:
        return "unknown" if at and content[at : at + 4] not in (b"fLaC", b"RIFF") else None
    # Flags, then the counts of frames and of bytes.
    header = re.search(rb"(?:Xing|Info)\0\0\0[\x03\x07\x0b\x0f]....(....)", content[at : at + 64], re.DOTALL)
    if not header:
        return "unknown"
    stated = int.from_bytes(header[1], "big")
    if stated > len(content):
        return "cut short"
    rest = content[at + stated :]
    return "as stated" if not rest or (rest.startswith(b"TAG") and len(rest) == 128) else "unknown"


def flac_files(content: bytes) -> list[bytes]:
    """Split concatenated FLAC files."""
    starts = [0, *(marker.start() for marker in re.compile(rb"fLaC[\0\x80]\0\0\x22").finditer(content, 1))]
    return [content[start:end] for start, end in zip(starts, [*starts[1:], None])]


def flac_understated(content: bytes) -> bool:
    """Whether a FLAC file is longer than its header says, to judge by the number of its last frame."""
    block_size = int.from_bytes(content[10:12], "big")
    stated_samples = int.from_bytes(content[21:26], "big") & (2**36 - 1)
    at = content.rfind(b"\xff\xf8")
    while at > 0 and not (number := _flac_frame_number(content[at : at + 16])):
        at = content.rfind(b"\xff\xf8", 0, at)
    return at > 0 and 0 < stated_samples <= number * block_size


def _flac_frame_number(header: bytes) -> int:
    """The number in a FLAC frame header; 0 if its CRC-8 fails, since sound may contain the sync code by chance."""
    checksum = 0
    for length, byte in enumerate(header, 1):
        checksum ^= byte
        for _ in range(8):
            checksum = (checksum << 1 ^ (0x107 if checksum & 0x80 else 0)) & 0xFF
        if length >= 6 and not checksum:  # The number is coded as a character is in UTF-8.
            return ord(header[4:].decode("utf-8", "replace")[0]) % 0xFFFD
    return 0
