"""What to say when a layout cannot be inferred: why, and which patterns fit."""

from pathlib import Path

from asrexp.base.errors import counted
from asrexp.corpus.layout import conventions
from asrexp.corpus.layout.acoustics import FEWEST_HEARD, Sample
from asrexp.corpus.layout.candidates import Layout
from asrexp.corpus.layout.columns import Column
from asrexp.corpus.layout.patterns import Reading, read_names

_MOST_SHOWN = 6
_MOST_FIELDS = 4  # A name with more parts is likelier to spell a sentence.


def refusal(root: Path, names: list[str], why: str, candidates: list[str]) -> str:
    example = names[len(names) // 2]
    text = f"{root}: cannot tell how to read its {counted(len(names), 'recording')}, such as {example}: {why}."
    if candidates:
        text += " These patterns fit; if one is right, add it to the command, in quotes:"
        text += "".join(f"\n  {reading}" for reading in candidates) + "\nOtherwise,"
    else:
        text += " No corpus.pattern was found for them, so"
    return f"{text} list the files in a manifest, or put a .txt transcript beside each."


def candidates(layout: Layout, sample: Sample, usual: Reading | None) -> list[str]:
    """Each was tried on the names. Those whose words sound most like words come first."""
    columns = sorted(layout.columns[:_MOST_SHOWN], key=layout.obscurity)
    readings = [usual] if usual else []
    for label in columns:
        speakers: list[Column | None] = [column for column in columns if column in layout.crossing(label)]
        readings += filter(None, (layout.tried(label, speaker) for speaker in speakers or [None]))
    if all("_" in name.rpartition("/")[2] for name in layout.names) and len(layout.columns) > _MOST_FIELDS:
        return list(map(str, [read_names("{text}", layout.names), *readings[:1]]))
    shown = {}
    for reading in (reading for reading in readings if not conventions.miscut(reading)):
        words = layout.column_of(reading, "label")
        effect = sample.effects([words])[words] if words and len(sample) >= FEWEST_HEARD else None
        remark = " (but these words sound like speakers)" if effect and effect.of_voices else ""
        shown[f"{reading}{remark}"] = bool(remark), not (effect and effect.of_words)
    return sorted(shown, key=lambda line: shown[line])[:_MOST_SHOWN]
