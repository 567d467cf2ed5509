"""The kinds of content that a report is made of. A plain string is an ordinary sentence."""

from dataclasses import dataclass

from asrexp.report.figures.plots import Figure
from asrexp.report.render.tables import Table


@dataclass(frozen=True)
class Heading:
    text: str


@dataclass(frozen=True)
class Notice:
    """A sentence that the reader must not miss."""

    text: str


@dataclass(frozen=True)
class Result:
    """A main result. A page shows it first, with the number `figure` in large type and `label` beside that."""

    text: str
    figure: str = ""
    label: str = ""
    prose: str = ""  # `text` in full sentences for findings.tex, if it is too curt as it is


@dataclass(frozen=True)
class Qualifier:
    """A sentence that a page shows beside the result."""

    text: str


@dataclass(frozen=True)
class Clips:
    """A table with a WAV file to play in each row."""

    table: Table
    sounds: list[bytes]


@dataclass(frozen=True)
class Curve:
    """A value at each iteration. Only a run's page shows it, as SVG, which is far quicker to make than a figure."""

    caption: str
    label: str  # of the values
    values: list[float]


Block = str | Heading | Notice | Result | Qualifier | Table | Figure | Clips | Curve
