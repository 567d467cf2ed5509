"""A chapter as a Word file, with Word's own headings, captions and cross-references."""

import io
import re
from collections.abc import Sequence
from datetime import UTC, datetime
from typing import Any

import docx
from docx.enum.text import WD_ALIGN_PARAGRAPH, WD_COLOR_INDEX
from docx.oxml import OxmlElement
from docx.oxml.ns import qn
from docx.shared import Inches, Mm, Pt, RGBColor

from asrexp.report.blocks import Block, Citation, Command, Gap, Heading, Paragraph, References, numbers_of
from asrexp.report.figures.plots import PAGE_INCHES, Figure
from asrexp.report.render.citations import cited, reference
from asrexp.report.render.fonts import RIGHT_TO_LEFT
from asrexp.report.render.tables import PAGE_ROWS, Table

_LINE = 92  # characters of a table
_WORD_VERSION = "15"  # Every Word since 2013. A file for an earlier one opens in compatibility mode.
_SIZES = {"Normal": 11, "Title": 18, "Heading 1": 14, "Heading 2": 12, "Caption": 10}
Numbers = dict[str, tuple[str, int]]


def word_file(title: str, blocks: Sequence[Block]) -> bytes:
    document, numbers = _styled_document(title), numbers_of(blocks)
    for block in blocks:
        match block:
            case Heading(text, level):
                _write(heading := document.add_heading(level=level), text)
                heading.paragraph_format.page_break_before = block.new_page or None
            case Paragraph():
                _paragraph(document.add_paragraph(), block, numbers)
            case Command(text):
                document.add_paragraph(_printable(text), "Command")
            case References(cites):
                for cite in cites:
                    _write(document.add_paragraph(style="Bibliography"), reference(cite))
            case Figure():
                holder = document.add_paragraph()
                holder.alignment, holder.paragraph_format.keep_with_next = WD_ALIGN_PARAGRAPH.CENTER, True
                picture = holder.add_run().add_picture(io.BytesIO(block.printable), Inches(block.size[0]))
                picture._inline.docPr.set("descr", _printable(block.caption))
                _caption(document, block, numbers)
            case Table():
                _caption(document, block, numbers).paragraph_format.keep_with_next = True
                _table(document, block)
    document.save(content := io.BytesIO())
    return content.getvalue()


def _styled_document(title: str) -> Any:
    document: Any = docx.Document()
    page, styles, properties = document.sections[0], document.styles, document.core_properties
    page.page_width, page.page_height = Mm(210), Mm(297)
    page.left_margin = page.right_margin = (page.page_width - Inches(PAGE_INCHES)) // 2
    properties.title, properties.author, properties.comments = _printable(title), "", ""
    properties.created = properties.modified = datetime.now(UTC)  # The library's template is from 2013.
    for setting in document.settings.element.iter(qn("w:compatSetting")):
        if setting.get(qn("w:name")) == "compatibilityMode":
            setting.set(qn("w:val"), _WORD_VERSION)
    for name, size in _SIZES.items():
        styles[name].font.size, styles[name].font.color.rgb = Pt(size), RGBColor(0, 0, 0)
    styles["Caption"].font.bold, styles["Caption"].paragraph_format.space_before = False, Pt(6)
    for name, size, hanging, after in (("Bibliography", 10, 0.3, 4), ("Command", 9, 0.3, 6), ("Table Text", 9, 0, 1)):
        style = styles.add_style(name, styles["Normal"].type)
        style.base_style, style.font.size = styles["Normal"], Pt(size)
        layout = style.paragraph_format
        layout.left_indent, layout.first_line_indent, layout.space_after = Inches(hanging), Inches(-hanging), Pt(after)
    styles["Normal"].font.name, styles["Command"].font.name = "Times New Roman", "Courier New"
    _write(document.add_paragraph(style="Title"), title)
    footer = page.footer.paragraphs[0]
    footer.alignment = WD_ALIGN_PARAGRAPH.CENTER
    _field(footer, "PAGE", "1")
    return document


def _paragraph(paragraph: Any, block: Paragraph, numbers: Numbers) -> None:
    for run in _write(paragraph, f"{block.title}. " if block.title else ""):
        run.bold = True
    for part in block.parts:
        if isinstance(part, Gap):
            for run in _write(paragraph, f"[{part.text}]"):
                run.font.highlight_color = WD_COLOR_INDEX.YELLOW
        elif isinstance(part, Table | Figure):
            kind, number = numbers[part.name]
            _field(paragraph, rf"REF _Ref{kind}{number} \h \* MERGEFORMAT", f"{kind} {number}")
        else:
            _write(paragraph, cited(part.cites) if isinstance(part, Citation) else part)


def _caption(document: Any, block: Table | Figure, numbers: Numbers) -> Any:
    """Add a caption whose number Word keeps up to date, inside the bookmark that references point to."""
    (kind, number), place = numbers[block.name], str(list(numbers).index(block.name))
    paragraph = document.add_paragraph(style="Caption")
    paragraph._p.append(_element("bookmarkStart", id=place, name=f"_Ref{kind}{number}"))
    paragraph.add_run(f"{kind} ")
    _field(paragraph, rf"SEQ {kind} \* ARABIC", str(number))
    paragraph._p.append(_element("bookmarkEnd", id=place))
    for run in paragraph.runs:
        run.bold = True
    _write(paragraph, f". {block.caption}")
    return paragraph


def _table(document: Any, block: Table) -> None:
    table = document.add_table(1 + len(block.rows), len(block.header))
    table.autofit, table.alignment = False, WD_ALIGN_PARAGRAPH.CENTER
    widths, numeric = [Inches(PAGE_INCHES * share) for share in block.shares(_LINE)], block.numeric
    for column, width in zip(table.columns, widths):
        column.width = width
    table.rows[0]._tr.get_or_add_trPr().append(_element("tblHeader"))
    for k, (row, texts) in enumerate(zip(table.rows, [block.header, *block.rows])):
        is_last = k == len(block.rows)
        row._tr.get_or_add_trPr().append(_element("cantSplit"))
        for cell, text, width, right in zip(row.cells, texts, widths, numeric):
            cell.width, paragraph = width, cell.paragraphs[0]
            paragraph.style, paragraph.alignment = "Table Text", WD_ALIGN_PARAGRAPH.RIGHT if right else None
            paragraph.paragraph_format.keep_with_next = not is_last and len(block.rows) <= PAGE_ROWS
            for run in _write(paragraph, text):
                run.bold = k == 0
            if rules := ["top", "bottom"] if k == 0 else ["bottom"] * is_last:
                cell._tc.get_or_add_tcPr().append(borders := _element("tcBorders"))
                borders.extend(_element(side, val="single", sz="6") for side in rules)
    document.add_paragraph(style="Table Text")


def _write(paragraph: Any, text: str) -> list[Any]:
    """Add text, with right-to-left words in runs of their own, and return the runs."""
    runs = []
    parts = RIGHT_TO_LEFT.split(re.sub(r"(?<![^\s(])-(?=\d)", "\N{MINUS SIGN}", _printable(text)))
    for k, part in enumerate(parts):
        if part and k % 2:
            runs.append(paragraph.add_run(part))
            runs[-1].font.rtl = True
        elif part:  # The mark keeps what follows such a word from being drawn to its left.
            runs.append(paragraph.add_run("\u200e" * (k > 0 and any(c.isascii() for c in part)) + part))
    return runs


def _field(paragraph: Any, instruction: str, shown: str) -> None:
    paragraph.add_run()._r.append(_element("fldChar", fldCharType="begin"))
    paragraph.add_run()._r.append(code := _element("instrText"))
    code.text = instruction
    paragraph.add_run()._r.append(_element("fldChar", fldCharType="separate"))
    paragraph.add_run(shown)
    paragraph.add_run()._r.append(_element("fldChar", fldCharType="end"))


def _element(tag: str, **attributes: str) -> Any:
    return OxmlElement(f"w:{tag}", {qn(f"w:{name}"): value for name, value in attributes.items()})


def _printable(text: str) -> str:
    """The text without the control characters that XML forbids."""
    return re.sub(r"[\x00-\x1f\ufffe\uffff]", " ", text)
