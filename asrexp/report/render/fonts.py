"""Finds an installed font for the user's script."""

import atexit
import io
import re
import shutil
import string
import tempfile
import unicodedata
from collections.abc import Iterable
from functools import cache
from pathlib import Path

FAMILY = "DejaVu Sans"  # It comes with matplotlib, and has Latin, Greek, Cyrillic, Arabic, Hebrew and N'Ko.
_LAST_PLAIN_LATIN = "\u024f"
_LARGEST_BYTES = 5 * 2**20
_PUNCTUATION = "–—‘’“”…"
_EAST_ASIAN = {"Hani", "Hira", "Kana", "Hang", "Bopo"}
# These have a box or a bitmap for every character, and cannot join letters.
_PLACEHOLDERS = ("lastresort", "unifont", "emoji")
_RTL = "\u0590-\u08ff\ufb1d-\ufdff\ufe70-\ufefc\U00010800-\U00010fff\U0001e800-\U0001efff"
# Commas end a run, so the items of a list keep their order.
RIGHT_TO_LEFT = re.compile(f"([{_RTL}](?:[{_RTL}\u200c\u200d ]*[{_RTL}])?)")


def script_of(char: str) -> str | None:
    """The ISO 15924 code of the character's script; None for a digit, sign or accent that scripts share."""
    from fontTools import unicodedata as scripts

    code = scripts.script(char)
    return None if code in ("Zyyy", "Zinh", "Zzzz") else code


def script_name(code: str) -> str:
    """The script's name as Noto's font families spell it, from its ISO 15924 code."""
    from fontTools import unicodedata as scripts

    return "CJK SC" if code in _EAST_ASIAN else str(scripts.script_name(code))


def families_for(text: str) -> list[str]:
    """The font families to try in turn. One that has a whole word comes first, as letters join only within a font."""
    needed = [_family_with(frozenset(word)) for word in _letters(text).split() if not word.isascii()]
    singly = [_family_with(frozenset(char)) for char in _letters(text) if not char.isascii()]
    return list(dict.fromkeys(family for family in (*needed, FAMILY, *singly) if family))


def drawable(text: str) -> bool:
    """Whether installed fonts have every character of the text."""
    return not _lacking(text)


def as_drawn(text: str) -> str:
    """The text for matplotlib: "?" for a letter that no font has, and a direction mark after right-to-left words."""
    return RIGHT_TO_LEFT.sub("\\1\u200e", text).translate(dict.fromkeys(map(ord, _lacking(text)), "?"))


def advice(texts: Iterable[str]) -> str:
    """A sentence that says which fonts to install so that these texts can be drawn."""
    scripts = sorted({script_of(char) or "Latn" for text in texts for char in _lacking(text)})
    fonts = dict.fromkeys(f"Noto Sans {script_name(code)}".removesuffix(" Latin") for code in scripts)
    packages = dict.fromkeys("fonts-noto-cjk" if code in _EAST_ASIAN else "fonts-noto-core" for code in scripts)
    return f"Install {', '.join(fonts)} (on Debian and Ubuntu: apt install {' '.join(packages)})"


def font_for(text: str) -> tuple[str, bytes] | None:
    """The suffix and content of a file of the installed font that draws this text best, if one can.

    A large font is cut down to the text, since Overleaf limits a project's size.
    """
    from fontTools import subset
    from matplotlib import font_manager

    if not drawable(text):
        return None
    found = font_manager.findfont(font_manager.FontProperties(family=families_for(text)[:1]))
    if (file := Path(found)).suffix.lower() in (".ttf", ".otf") and file.stat().st_size <= _LARGEST_BYTES:
        return file.suffix.lower(), file.read_bytes()
    options = subset.Options(notdef_outline=True, name_IDs=["*"], font_number=getattr(found, "face_index", 0))
    subsetter, font = subset.Subsetter(options), subset.load_font(str(file), options)
    subsetter.populate(text=text + string.printable + _PUNCTUATION)
    subsetter.subset(font)
    font.save(content := io.BytesIO())
    font.close()
    return ".otf" if font.sfntVersion == "OTTO" else ".ttf", content.getvalue()


def all_truetype(families: Iterable[str]) -> bool:
    from matplotlib import font_manager

    files = (font_manager.findfont(font_manager.FontProperties(family=[family])) for family in families)
    return all(Path(file).suffix.lower() == ".ttf" for file in files)


@cache
def abridged(characters: frozenset[str]) -> Path:
    """A copy of the usual font with only ASCII and these characters, which lasts as long as this process.

    matplotlib cuts a font down for each PDF, and with the whole of this one that takes longer than most fits.
    """
    from fontTools import subset
    from matplotlib import font_manager

    options = subset.Options(notdef_outline=True, name_IDs=["*"], name_languages=["*"], glyph_names=True)
    options.drop_tables += ["FFTM", "MATH"]
    if all(char <= _LAST_PLAIN_LATIN for char in characters):  # These need no shaping, whose tables are slow to cut.
        options.drop_tables += ["GSUB", "GPOS", "GDEF"]
        options.legacy_kern = True
    subsetter, font = subset.Subsetter(options), subset.load_font(str(font_manager.findfont(FAMILY)), options)
    subsetter.populate(text="".join(characters) + string.printable + "\N{MINUS SIGN}")
    subsetter.subset(font)
    folder = tempfile.mkdtemp(prefix="asrexp-font-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    font.save(file := Path(folder, "abridged.ttf"))
    font.close()
    return file


def _letters(text: str) -> str:
    """The text without joiners and direction marks, which need no glyph."""
    return "".join(char for char in text if unicodedata.category(char) != "Cf")


def _lacking(text: str) -> set[str]:
    return {char for char in _letters(text) if not char.isascii() and not _family_with(frozenset(char))}


@cache
def _family_with(letters: frozenset[str]) -> str | None:
    """The installed font family that best covers all these letters, registered with matplotlib; else None."""
    from matplotlib import font_manager

    needed = {ord(char) for char in letters if not char.isascii()}
    if needed <= _characters(str(font_manager.findfont(FAMILY))):
        return FAMILY
    names = [script_name(code).lower().split()[0] for code in map(script_of, letters) if code]

    def rank(file: str) -> tuple[bool, bool, bool, int, str]:
        name = Path(file).stem.lower()
        return not any(script in name for script in names), "sans" not in name, "regular" not in name, len(name), name

    for file in sorted(_installed(), key=rank):
        if needed <= _characters(file):
            font_manager.fontManager.addfont(file)  # matplotlib's own list misses what was installed after it was made.
            family = font_manager.get_font(file).family_name
            chinese = family.replace("CJK JP", "CJK SC")  # Noto's file holds both, and names the Japanese first.
            return chinese if chinese in font_manager.get_font_names() else family
    return None


@cache
def _installed() -> list[str]:
    from matplotlib import font_manager

    files = font_manager.findSystemFonts()
    return [file for file in files if not any(word in Path(file).name.lower() for word in _PLACEHOLDERS)]


@cache
def _characters(file: str) -> frozenset[int]:
    from matplotlib.ft2font import FT2Font

    try:
        font = FT2Font(file)
    except (RuntimeError, OSError):  # A damaged font is no reason to lose a run.
        return frozenset()
    return frozenset(font.get_charmap() if font.scalable else ())
