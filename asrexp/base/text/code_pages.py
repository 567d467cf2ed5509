"""Decodes text in a legacy code page. Its bytes do not say which letters they mean, so each likely reading is tried.

charset-normalizer needs running text. On a manifest's few short words it mostly gives wrong letters without a warning,
so this module refuses whenever two readings are possible.
"""

import re
import unicodedata

from asrexp.base.errors import DataError

WESTERN = "cp1252"
# Each code page's name, and the letters beyond ASCII of each language that uses it; or else the name of its script.
_WEST = "àâçèéêëîïôœùûü äöüß áéíñóúü áàâãçéêíóôõú àèéìòóù àçèéíïòóúü åæøé åäöé áæðéíóöúýþ äõöšüž éèëïóöü"
_CENTRAL = "ąćęłńóśźż áčďéěíňóřšťúůýž áäčďéíĺľňóôŕšťúýž áéíóöőúüű čćđšž ăâîşţ"
_PAGES = {
    "cp1254": ("Turkish", "âçğıİîöşûü"),
    "cp1250": ("Central European", _CENTRAL),
    "iso8859_2": ("Central European", _CENTRAL),
    "cp1257": ("Baltic", "ąčęėįšųūž āčēģīķļņšūž"),
    "cp1251": ("Cyrillic", "CYRILLIC"),
    "cp1253": ("Greek", "GREEK"),
    "cp1255": ("Hebrew", "HEBREW"),
    "cp1256": ("Arabic", "ARABIC"),
    "cp874": ("Thai", "THAI"),
    "gbk": ("Chinese", "CJK"),
    "cp932": ("Japanese", "CJK|HIRAGANA|KATAKANA"),
    "cp949": ("Korean", "HANGUL"),
    "mac_roman": ("old Macintosh", _WEST),
    "cp850": ("DOS", _WEST),
    WESTERN: ("Western European", _WEST),
}
_PUNCTUATION = set("“”„‘’–—…«»°ºª€£¿¡\xa0")


def decode_western(content: bytes) -> str:
    """Decode Western European text. If another code page makes words too, a DataError shows each reading."""
    texts = {page: content.decode(page, "replace") for page in _PAGES}
    likely = [page for page, text in texts.items() if _spells_words(text, _PAGES[page][1])]
    if WESTERN in likely and all(texts[page] == texts[WESTERN] for page in likely):
        return texts[WESTERN]
    shown = [*(page for page in likely or ["cp1254", "cp1250", "cp1251"] if page != WESTERN), WESTERN]
    lines = [(number, line) for number, line in enumerate(content.splitlines(), 1) if not line.isascii()]
    number, line = max(lines[:200], key=lambda item: len({item[1].decode(page, "replace") for page in shown}))
    readings: dict[str, list[str]] = {}
    for page in shown:
        names = readings.setdefault(line.decode(page, "replace")[-80:], [])
        if not names or page == WESTERN:
            names.append(f"{_PAGES[page][0]} ({page})")
    choices = ", or ".join(f"{text!r} in {' or '.join(names)}" for text, names in readings.items())
    raise DataError(f"is not UTF-8, and line {number} reads {choices}.")


def _spells_words(text: str, letters: str) -> bool:
    """Whether the text fits `letters`: one of the alphabets that it lists, or the script that it names."""
    foreign = {char for char in set(text) if not char.isascii()} - _PUNCTUATION
    spaced = text.translate(dict.fromkeys(map(ord, _PUNCTUATION), " "))
    words = {word for word in re.findall(r"[A-Za-z\x80-\U0010ffff]+", spaced) if not word.isascii()}
    if letters.isupper():
        in_script = all(re.match(letters, unicodedata.name(char, "")) for char in foreign)
        return bool(foreign) and in_script and not any(re.search("[A-Za-z]", word) for word in words)
    if any(not word.isupper() and any(c.isupper() and not c.isascii() for c in word[1:]) for word in words):
        return False
    alphabets = [set(alphabet + alphabet.upper()) for alphabet in letters.split()]
    return any(foreign <= alphabet for alphabet in alphabets) and not re.search(r"[^\x00-\x7f]{5}", text)
