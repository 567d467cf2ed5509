"""Sentences with their citations: as prose, as LaTeX, and the references that they need."""

import codecs
import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from asrexp.base.errors import joined
from asrexp.base.prose import Sentence
from asrexp.report.render.latex import latex_text, self_contained
from asrexp.report.render.tables import markdown_text

MOST_WORDS = 120  # in a paragraph


def in_paragraphs(sentences: Sequence[Sentence]) -> list[list[Sentence]]:
    """The sentences in order, in paragraphs of fewer than MOST_WORDS words, with some room left for a title."""
    paragraphs: list[list[Sentence]] = []
    for sentence in sentences:
        if not paragraphs or len(prose([*paragraphs[-1], sentence]).split()) > MOST_WORDS - 15:
            paragraphs.append([])
        paragraphs[-1].append(sentence)
    return paragraphs


def text_files(name: str, paragraphs: Sequence[Sequence[Sentence]]) -> dict[str, str]:
    """By name, the paragraphs as Markdown and as LaTeX."""

    def line(sentence: Sentence) -> str:
        keys = ",".join(map(key_of, sentence.cites))
        return latex_text(str(sentence)) + (rf"~\cite{{{keys}}}." if keys else ".")

    return {
        f"{name}.md": "\n\n".join(markdown_text(prose(paragraph)) for paragraph in paragraphs) + "\n",
        f"{name}.tex": self_contained("\n\n".join("\n".join(map(line, paragraph)) for paragraph in paragraphs)),
    }


def bibliography(cites: Iterable[str]) -> str:
    """The text of references.bib."""
    return "\n".join(dict.fromkeys(map(_entry, cites)))


def prose(sentences: Sequence[Sentence]) -> str:
    """The sentences as one paragraph, with citations by author and year."""
    return " ".join(f"{sentence}{f' {cited(sentence.cites)}' if sentence.cites else ''}." for sentence in sentences)


def cited(cites: Sequence[str]) -> str:
    """A citation as in "(Davis and Mermelstein, 1980; Rabiner, 1989)"."""
    return f"({'; '.join(', '.join(filter(None, authors_and_year(cite))) for cite in cites)})"


def authors_and_year(cite: str) -> tuple[str, str]:
    """The short form of a reference. An entry that lacks those fields goes by its key."""
    fields, names = _fields(cite), [surname for surname, _ in _authors(cite)]
    if not names or "year" not in fields:
        return key_of(cite), ""
    return " and ".join(names) if len(names) < 3 else f"{names[0]} et al.", fields["year"]


def reference(cite: str) -> str:
    """The entry as it stands in a list of references."""
    fields = _fields(cite)
    authors = joined([", ".join(filter(None, name)) for name in _authors(cite)]) or key_of(cite)
    volume = fields.get("volume", "") + (f"({fields['number']})" if "number" in fields else "")
    place = [fields.get("journal") or fields.get("booktitle"), fields.get("publisher"), volume, fields.get("pages")]
    parts = [f"{authors} ({fields.get('year', 'no date')})", fields.get("title"), ", ".join(filter(None, place))]
    return " ".join(part if part.endswith((".", "?", "!")) else f"{part}." for part in parts if part)


def key_of(cite: str) -> str:
    return _key(_entry(cite))


def _fields(cite: str) -> dict[str, str]:
    """An entry's fields, as plain text."""
    return {name.lower(): _plain(text) for name, text in _parsed(cite).fields.items()}


def _authors(cite: str) -> list[tuple[str, str]]:
    """Each author's surname and other names, however the entry orders them."""
    persons = _parsed(cite).persons
    return [
        (_plain(" ".join(p.prelast_names + p.last_names)), _plain(" ".join(p.bibtex_first_names + p.lineage_names)))
        for p in persons.get("author") or persons.get("editor", [])
    ]


@cache
def _parsed(cite: str) -> Any:
    """The entry as pybtex reads it. One that is not BibTeX has no fields, and so goes by its key."""
    from pybtex.database import Entry
    from pybtex.database.input.bibtex import Parser
    from pybtex.exceptions import PybtexError

    with suppress(PybtexError, StopIteration):
        return next(iter(Parser().parse_string(_entry(cite)).entries.values()))
    return Entry("misc")


@cache
def _plain(latex: str) -> str:
    r"""A field's LaTeX as the text that it stands for.

    >>> _plain(r'M{\"u}ller, Dvo\v{r}\'ak \& \emph{al.}, 1--9, 50%')
    'Müller, Dvořák & al., 1–9, 50%'
    """
    import latexcodec  # noqa: F401  It registers the codec.

    with suppress(UnicodeError):
        latex = codecs.getdecoder("ulatex")(re.sub(r"(?<!\\)%", r"\\%", latex))[0]  # type: ignore[arg-type]
    return " ".join(re.sub(r"\\[a-zA-Z]+\s*|[{}\\]", "", latex).split())


def _entry(cite: str) -> str:
    """The BibTeX entry for a key of ours. A user's class gives its entry whole."""
    return _references().get(cite) or cite.strip() + "\n"


def _key(entry: str) -> str:
    return entry.partition("{")[2].partition(",")[0].strip() or entry.strip()


@cache
def _references() -> dict[str, str]:
    text = Path(__file__).with_name("references.bib").read_text(encoding="utf-8")
    return {_key(entry): entry for entry in re.findall(r"^@\w+\{.*?^\}\n", text, re.M | re.S)}
