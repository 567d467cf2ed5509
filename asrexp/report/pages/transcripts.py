"""What a run's report shows of transcripts: error rates, sentences to listen to, and confused letters."""

from collections import Counter
from pathlib import Path

import numpy as np

from asrexp.audio.reading import playable, wav_bytes
from asrexp.base.errors import DataError, counted
from asrexp.corpus.scan import audio_of
from asrexp.evaluation import metrics
from asrexp.evaluation.records import numbers
from asrexp.evaluation.results import Prediction, Run
from asrexp.language.scripts import letters_of
from asrexp.report.blocks import Block, Example, Examples, Result
from asrexp.report.figures.confusion import Confusion, confusion
from asrexp.report.pages.provenance import provenance
from asrexp.report.render.tables import Table, percent

_N_EXAMPLES = 8
_LONGEST_SECONDS = 30  # of an example's sound
_MOST_LETTERS = 60  # in the matrix
_NAMES = {metrics.NOTHING: "(none)", " ": "(space)"}


def on_unseen_words(share: float | None) -> list[Block]:
    return [] if share is None else [Result(f"Of the test's words, {percent(share)} were not in the training text.")]


def on_word_errors(run: Run) -> list[Block]:
    figures = numbers(run.metrics)
    edits = ", ".join(counted(int(figures[f"{edit}s"]), edit) for edit in ("substitution", "deletion", "insertion"))
    return [f"In {counted(run.metrics['n_words'], 'word')}: {edits}. Sentence error rate: {percent(figures['ser'])}"]


def examples(run: Run) -> list[Block]:
    """Some test sentences, evenly spread from the worst to the best, so that they show what to expect."""
    predictions = list({p.id: p for p in run.predictions}.values())
    rates = []
    for p in predictions:
        pairs = metrics.aligned(p, letters_of)
        rates.append(sum(said != heard for said, heard in pairs) / sum(bool(said) for said, _ in pairs))
    ranked = np.argsort(-np.array(rates), kind="stable")
    chosen = ranked[np.unique(np.linspace(0, len(ranked) - 1, _N_EXAMPLES).round().astype(int))]
    caption = (
        f"{counted(len(chosen), 'test sentence')}, evenly spread from the worst to the best. Under each word that was "
        "said is the answer. Wrong words are underlined, and wrong letters bold. They play without any added noise."
    )
    return [Examples(caption, [_example(predictions[k], rates[k]) for k in chosen])]


def _example(p: Prediction, rate: float) -> Example:
    try:
        sound = wav_bytes(playable(audio_of(p.recording), _LONGEST_SECONDS))
    except DataError:  # The corpus has moved since the run.
        sound = b""
    place = Path(p.path).name + ("" if p.start is None else f" at {int(p.start // 60)}:{p.start % 60:04.1f}")
    title = ", ".join(filter(None, [place, p.speaker])) + f": {percent(rate)} errors in its letters"
    return Example(title, _columns(p), sound)


def _columns(p: Prediction) -> list[list[tuple[str, str]]]:
    """The pairs of letters, in columns that end where a word ends in both lines. Words that ran together share one."""
    columns: list[list[tuple[str, str]]] = [[]]
    for said, heard in metrics.aligned(p, letters_of):
        if said == heard == " ":
            columns.append([])
        else:
            columns[-1].append((said, heard))
    return columns


def letter_pairs(run: Run) -> Counter[tuple[str, str]]:
    """How often each letter was recognised as each other, with names for the space and for nothing."""
    pairs = metrics.confusions(run.predictions, letters_of)
    return Counter({(_NAMES.get(said, said), _NAMES.get(heard, heard)): n for (said, heard), n in pairs.items()})


def letter_matrix(run: Run, most: int | None = None) -> tuple[list[str], np.ndarray]:
    """The letters, and the counts (said, recognised) among them. With `most`, only so many of the commonest."""
    pairs, uses = letter_pairs(run), Counter[str]()
    for (said, heard), n in pairs.items():
        uses.update({said: n, heard: n})
    kept = {letter for letter, _ in uses.most_common(most)}
    order = [*sorted(kept - set(_NAMES.values())), "(space)", "(none)"]
    return metrics.confusion_matrix(Counter({pair: n for pair, n in pairs.items() if set(pair) <= kept}), order)


def letter_confusion(run: Run, most: int = _MOST_LETTERS) -> Confusion:
    letters, matrix = letter_matrix(run, most)
    among = f", among the {most} commonest" if len(letters) == most else ""
    caption = (
        f"Confusions of letters{among}: counts, shaded by their share of the row. The row (none) has the letters that "
        "were added, and the column those that were missed."
    )
    return confusion("letter_confusion", "Letters", letters, matrix, provenance(run), caption)


def confused_letters(run: Run) -> list[Block]:
    rows = [[said, heard, str(n)] for (said, heard), n in letter_pairs(run).most_common() if said != heard]
    header = ["Said", "Recognised", "Times"]
    return [Table("confused_letters", "Most confused letters.", header, rows[:10], provenance(run))] if rows else []
