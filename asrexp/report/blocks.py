"""The kinds of content that a report is made of. A plain string is an ordinary sentence."""

from collections.abc import Sequence
from dataclasses import dataclass

from asrexp.report.figures.plots import Figure
from asrexp.report.render.tables import Table


@dataclass(frozen=True)
class Heading:
    text: str
    level: int = 1
    new_page: bool = False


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
    gist: str = ""  # what was found, without its figures, for the opening of a chapter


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
class Example:
    """A recording to listen to, with the words that were said lined up over those that were recognised."""

    title: str
    columns: list[list[tuple[str, str]]]  # for each pair of words, its pairs of letters; "" where one is missing
    sound: bytes  # a WAV file; empty if the recording has moved


@dataclass(frozen=True)
class Examples:
    caption: str
    examples: list[Example]


@dataclass(frozen=True)
class Curve:
    """A value at each iteration. Only a run's page shows it, as SVG, which is far quicker to make than a figure."""

    caption: str
    label: str  # of the values
    values: list[float]


@dataclass(frozen=True)
class Citation:
    cites: Sequence[str]


@dataclass(frozen=True)
class Gap:
    """What only the author can write. It stands out until they have."""

    text: str


@dataclass(frozen=True)
class Paragraph:
    """A chapter's running text. A table or figure among its parts is shown as its number."""

    parts: Sequence[str | Citation | Gap | Table | Figure]
    title: str = ""  # in bold, at its start


@dataclass(frozen=True)
class Command:
    text: str


@dataclass(frozen=True)
class References:
    """A chapter's list of all that it cites."""

    cites: Sequence[str]


Block = (
    str
    | Heading
    | Notice
    | Result
    | Qualifier
    | Table
    | Figure
    | Clips
    | Examples
    | Curve
    | Paragraph
    | Command
    | References
)


def numbers_of(blocks: Sequence[Block]) -> dict[str, tuple[str, int]]:
    """By its name, the kind and number of each table and figure, such as ("Table", 2)."""
    return {
        block.name: (kind.__name__, number)
        for kind in (Table, Figure)
        for number, block in enumerate((b for b in blocks if isinstance(b, Table | Figure) and type(b) is kind), 1)
    }
