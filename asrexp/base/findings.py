"""Findings: the caveats, warnings and details that a run or a check reports beside its figures."""

from typing import Literal, Self

# No finding stops a run: that takes an error, or an unusable recording.
Level = Literal[
    "caveat",  # undermines the figure, and so stands beside it
    "warning",  # is worth a look: the terminal shows it too
    "detail",  # goes to the report alone
]


class Finding(str):
    """A sentence with a level. Findings of one `kind` say the same thing, perhaps with other counts."""

    level: Level
    kind: str

    def __new__(cls, text: str, level: Level = "warning", kind: str = "") -> Self:
        finding = super().__new__(cls, text)
        finding.level, finding.kind = level, kind or text
        return finding

    @classmethod
    def of(cls, note: str) -> "Finding":
        """The note as a finding. A plain string, as from a user's classifier, becomes a warning."""
        return note if isinstance(note, Finding) else cls(note)
