"""Users' text in LaTeX, and the preamble that gives their script a font."""

import itertools
import re
import unicodedata
from collections.abc import Mapping, Sequence
from functools import lru_cache

from asrexp.report.render import fonts

_ESCAPES = {char: "\\" + char for char in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",
    "*": "{*}",
    "–": "--",
    "×": r"$\times$",
    "⟨": r"$\langle$",
    "⟩": r"$\rangle$",
}
# Beyond what pdfLaTeX can set, and what LuaLaTeX's default font has.
_SPECIAL = re.compile(r"[^\x00-ſ–—‘’“”…⟨⟩]|[ĦħĸĿŀŉŦŧſ]")
_LEFT_TO_RIGHT = re.compile(r"([A-Za-z\d]+(?:[.,:][A-Za-z\d]+)*)")  # even inside a word that runs the other way
_COMMAND = re.compile(r"\\text([A-Z][a-z]{3})\{((?:\\.|\{[^{}]*\}|[^{}\\])*)\}")


@lru_cache(maxsize=4096)  # Most cells of a table are in the next one too.
def latex_text(text: str) -> str:
    r"""Escape text for LaTeX. A word that needs another font goes in a command for its script, such as \textArab."""
    text = re.sub(r"[\x00-\x1f\x7f-\x9f]", " ", text)
    # A label that runs right to left is one unit, with its numbers and brackets. The items of a list keep their order.
    letters = "".join(filter(str.isalpha, text))
    if letters and all(map(_right_to_left, letters)) and ", " not in text and len(_script_runs(letters)) == 1:
        return _in_script(_script(letters), text)
    phrases = re.split(r"([.,;:()=“”]+)", text)
    return re.sub(r"(?<![^\s(])-(?=\d)", "$-$", "".join(map(_phrase, phrases)))


def _phrase(text: str) -> str:
    parts = []
    for script, words in itertools.groupby(text.split(" "), _script):
        runs = _script_runs(" ".join(words))
        parts.append("".join(_in_script(script and _script(run), run) for run in runs))
    return " ".join(parts)


def _script_runs(text: str) -> list[str]:
    """Cut the text wherever one script that needs its own font meets another."""
    runs, current = [""], None
    for char in text:
        script = fonts.script_of(char) if _SPECIAL.match(char) else None
        if script and current and script != current:
            runs.append("")
        runs[-1] += char
        current = script or current
    return runs


def _in_script(script: str | None, text: str) -> str:
    """The text escaped, and wrapped in the command for `script` if there is one."""
    escaped = ["".join(_ESCAPES.get(char, char) for char in part) for part in _LEFT_TO_RIGHT.split(text)]
    if script == "Arab" or any(map(_right_to_left, text)):  # A label may be Arabic digits alone.
        # N'Ko's and Adlam's digits do run right to left.
        escaped[1::2] = [part if _right_to_left(part[0]) else rf"\LeftToRight{{{part}}}" for part in escaped[1::2]]
    return rf"\text{script}{{{''.join(escaped)}}}" if script else "".join(escaped)


def _right_to_left(char: str) -> bool:
    return unicodedata.bidirectional(char) in ("R", "AL")


def paragraph(sentences: Sequence[str]) -> str:
    """The sentences as the text of a LaTeX file, one on each line."""
    return self_contained("\n".join(map(latex_text, sentences)))


def self_contained(latex: str) -> str:
    """The LaTeX with fallbacks for its script commands, so that it also compiles without our preamble."""
    scripts = sorted({script for script, _ in _COMMAND.findall(latex)})
    commands = [rf"\providecommand{{\text{script}}}[1]{{#1}}" for script in scripts]
    commands += [r"\providecommand{\LeftToRight}[1]{#1}"] if r"\LeftToRight{" in latex else []
    return "\n".join([*commands, latex]) + "\n"


def letters_by_script(latex: str) -> dict[str, str]:
    """By script, the letters beyond ASCII that some LaTeX sets in a font of their own."""
    letters: dict[str, str] = {}
    for script, words in _COMMAND.findall(latex):
        letters[script] = letters.get(script, "") + "".join(char for char in words if not char.isascii())
    return letters


def preamble(files: Mapping[str, str], font_files: Mapping[str, str] | None = None) -> str:
    """The text of preamble.tex: the packages and font commands that the .tex files among `files` need.

    `font_files` names, by script, the fonts that lie beside the document. The others must be installed.
    """
    examples = letters_by_script("".join(text for name, text in files.items() if name.endswith(".tex")))
    lines = [
        r"% Put \input{preamble} before \begin{document}, and compile with "
        + ("LuaLaTeX." if examples else "pdfLaTeX or LuaLaTeX."),
        r"\usepackage{booktabs,graphicx,iftex}",
        r"\ifPDFTeX\usepackage[T1]{fontenc}\usepackage{lmodern}\else\usepackage{fontspec}\fi",
    ]
    if examples:
        lines += [r"\RequireLuaHBTeX", r"\tracinglostchars=3 % A letter that its font lacks is an error, not a gap."]
        lines.append(r"\protected\def\LeftToRight#1{\hbox dir TLT{#1}}")
    lines += [_font_command(script, letters, (font_files or {}).get(script)) for script, letters in examples.items()]
    return "\n".join(lines) + "\n"


def _font_command(script: str, letters: str, file: str | None) -> str:
    family = fonts.families_for(letters)[0] if fonts.drawable(letters) else f"Noto Sans {fonts.script_name(script)}"
    tag = _opentype_tag(script)
    options = "Path=./, " * bool(file) + f"Renderer=HarfBuzz, Scale=MatchLowercase, RawFeature={{script={tag}}}"
    font = rf"\fontspec{{{file or family}}}[{options}]"
    if any(map(_right_to_left, letters)):
        return rf"\protected\def\text{script}#1{{\leavevmode\hbox dir TRT{{{font}#1}}}}"
    return rf"\protected\def\text{script}#1{{{{{font}#1}}}}"


def _opentype_tag(script: str) -> str:
    from fontTools.unicodedata import ot_tags_from_script

    return str(ot_tags_from_script(script)[0]).strip()


def _script(word: str) -> str | None:
    """The ISO 15924 code of the script for which the word needs a font; None if the default font will do."""
    if not (special := _SPECIAL.findall(word)):
        return None
    return next(filter(None, map(fonts.script_of, special)), "Latn")
