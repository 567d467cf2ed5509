"""Sentences with their citations: as prose, as LaTeX, and as the BibTeX entries that they need."""

import re
from collections.abc import Sequence
from functools import cache
from pathlib import Path

from asrexp.base.sentences import Sentence
from asrexp.report.render.latex import latex_text, self_contained
from asrexp.report.render.tables import markdown_text


def methods_files(sentences: Sequence[Sentence]) -> dict[str, str]:
    """By name, the text of methods.md, methods.tex and references.bib."""
    lines = []
    for sentence in sentences:
        keys = ",".join(_key(_entry(cite)) for cite in sentence.cites)
        lines.append(latex_text(str(sentence)) + (rf"~\cite{{{keys}}}." if keys else "."))
    return {
        "methods.md": markdown_text(prose(sentences)) + "\n",
        "methods.tex": self_contained("\n".join(lines)),
        "references.bib": "\n".join(dict.fromkeys(_entry(cite) for sentence in sentences for cite in sentence.cites)),
    }


def prose(sentences: Sequence[Sentence]) -> str:
    """The sentences as one paragraph, with citations by author and year."""
    return " ".join(
        f"{sentence} ({'; '.join(map(_author_and_year, sentence.cites))})." if sentence.cites else f"{sentence}."
        for sentence in sentences
    )


def _entry(cite: str) -> str:
    """The BibTeX entry for a key of ours. A user's class gives its entry whole."""
    return _references().get(cite) or cite.strip() + "\n"


def _key(entry: str) -> str:
    return entry.partition("{")[2].partition(",")[0].strip() or entry.strip()


@cache
def _references() -> dict[str, str]:
    text = Path(__file__).with_name("references.bib").read_text(encoding="utf-8")
    return {_key(entry): entry for entry in re.findall(r"^@\w+\{.*?^\}\n", text, re.M | re.S)}


def _author_and_year(cite: str) -> str:
    fields = dict(re.findall(r"(\w+) *= *\{([^{}]*)\}", _entry(cite)))
    if not {"author", "year"} <= fields.keys():
        return _key(_entry(cite))
    names = [author.partition(",")[0] for author in fields["author"].split(" and ")]
    return f"{' and '.join(names) if len(names) < 3 else f'{names[0]} et al.'}, {fields['year']}"
