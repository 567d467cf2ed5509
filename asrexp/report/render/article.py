"""A chapter as a LaTeX document, with the files that Overleaf needs to compile it."""

from collections.abc import Sequence

from asrexp.report.blocks import Block, Citation, Command, Gap, Heading, Paragraph, References
from asrexp.report.figures.plots import PAGE_INCHES, Figure
from asrexp.report.render import fonts
from asrexp.report.render.citations import authors_and_year, bibliography, key_of, reference
from asrexp.report.render.latex import latex_text, letters_by_script, preamble
from asrexp.report.render.tables import PAGE_ROWS, Table

_LINE = 98  # characters of a table
_OPENING = rf"""\documentclass[11pt,a4paper]{{article}}
\usepackage[textwidth={PAGE_INCHES}in,vmargin=1in]{{geometry}}
\input{{preamble}}
\usepackage{{array,float,longtable,xcolor}}
\usepackage[font=small,labelfont=bf,labelsep=period]{{caption}}
\usepackage[round]{{natbib}}
\newcommand{{\gap}}[1]{{\textcolor{{red!70!black}}{{[#1]}}}} % What only the author can write.
\newcommand{{\command}}[1]{{\begin{{flushleft}}\small\ttfamily\hangindent=2em\frenchspacing #1\end{{flushleft}}}}
\setlength{{\emergencystretch}}{{3em}}
\setcounter{{secnumdepth}}{{0}}
\widowpenalty=10000 \clubpenalty=10000
\renewcommand{{\bibsection}}{{}}
\begin{{document}}"""


def latex_files(title: str, blocks: Sequence[Block]) -> dict[str, bytes]:
    """By name, chapter.tex and all that it needs."""
    heading = rf"\begin{{center}}\LARGE {latex_text(title)}\end{{center}}"
    latex = "\n\n".join([_OPENING, heading, *map(_block, blocks), "\\end{document}\n"])
    scripts = letters_by_script(latex)
    copied = {script: font for script, letters in scripts.items() if (font := fonts.font_for(letters))}
    names = {script: f"font-{script}{suffix}" for script, (suffix, _) in copied.items()}
    texts = {"chapter.tex": "% !TEX program = lualatex\n" * bool(scripts) + latex}
    texts["preamble.tex"] = preamble(texts, names)
    texts["references.bib"] = bibliography(c for b in blocks if isinstance(b, References) for c in b.cites)
    if scripts:
        texts["latexmkrc"] = (
            "# These words need LuaLaTeX, whichever compiler is chosen.\n$pdflatex = 'lualatex %O %S';\n"
        )
    files = {f"{block.name}.pdf": block.pdf for block in blocks if isinstance(block, Figure)}
    files |= {names[script]: content for script, (_, content) in copied.items()}
    return files | {name: text.encode() for name, text in texts.items()}


def _block(block: Block) -> str:
    match block:
        case Heading(text, level):
            return r"\clearpage" * block.new_page + rf"\{'sub' * (level - 1)}section{{{latex_text(text)}}}"
        case Paragraph(parts, title):
            opening = rf"\medskip\noindent\textbf{{{latex_text(title)}.}} " if title else ""
            return opening + "".join(map(_part, parts))
        case Command(text):
            plain = latex_text(text).replace("$-$", "-").replace("-", "{-}").replace('"', r"\textquotedbl{}")
            return rf"\command{{{plain}}}"
        case References(cites):
            items = (r"\bibitem[{}({})]".format(*map(latex_text, authors_and_year(cite))) for cite in cites)
            lines = [f"{item}{{{key_of(cite)}}} {latex_text(reference(cite))}" for item, cite in zip(items, cites)]
            return "\n".join([r"\begin{thebibliography}{}", *lines, r"\end{thebibliography}"])
        case Figure():
            picture = rf"\includegraphics{{{block.name}.pdf}}"
            return "\n".join([r"\begin{figure}[H]\centering", picture, _caption(block), r"\end{figure}"])
        case Table():
            return _table(block)
    raise TypeError(f"A chapter cannot hold a {type(block).__name__}.")


def _part(part: str | Citation | Gap | Table | Figure) -> str:
    if isinstance(part, str):
        return latex_text(part)
    if isinstance(part, Citation):
        return rf"\citep{{{','.join(map(key_of, part.cites))}}}"
    if isinstance(part, Gap):
        return rf"\gap{{{latex_text(part.text)}}}"
    return rf"{type(part).__name__}~\ref{{{part.name}}}"


def _caption(block: Table | Figure) -> str:
    return rf"\caption{{{latex_text(block.caption)}}}\label{{{block.name}}}"


def _table(table: Table) -> str:
    """The table at a readable size: its cells wrap, where a report's own .tex files shrink to fit."""
    columns = "".join(
        rf">{{\ragged{'left' if right else 'right'}\arraybackslash}}p{{\dimexpr{share:.3f}\linewidth-2\tabcolsep}}"
        for share, right in zip(table.shares(_LINE), table.numeric)
    )
    head, *body = (" & ".join(map(latex_text, row)) + r" \\" for row in (table.header, *table.rows))
    top, small = [r"\toprule", head, r"\midrule"], r"\footnotesize\setlength{\tabcolsep}{4pt}"
    if len(body) > PAGE_ROWS:
        opening = [rf"{{{small}\begin{{longtable}}{{{columns}}}", _caption(table) + r" \\"]
        return "\n".join([*opening, *top, r"\endfirsthead", *top, r"\endhead", *body, r"\bottomrule\end{longtable}}"])
    opening = [r"\begin{table}[H]\centering", _caption(table), rf"{small}\begin{{tabular}}{{{columns}}}"]
    return "\n".join([*opening, *top, *body, r"\bottomrule", r"\end{tabular}", r"\end{table}"])
