"""The errors, precision, time and memory of `asrexp transcribe` and `asrexp search`.

    python benchmarks/drafts.py CORPORA_FOLDER [--runs FOLDER] [--hours N]

It trains `classifier=ctc` on each corpus, unless FOLDER/NAME has such a run, and joins its test sentences in one file.
`--hours` also drafts that file repeated for so long, and searches it. Linux only.
"""

import argparse
import json
import os
import tempfile
from pathlib import Path

import jiwer
import numpy as np
from aligning import rows_of
from long_sound import write_joined
from measuring import measured
from praatio import textgrid
from sklearn.metrics import roc_auc_score

from asrexp.corpus import Source
from asrexp.corpus.recordings import Recording
from asrexp.drafting.drafts import DOUBT
from asrexp.drafting.hearing import Listener


def drafts(run: Path, sound: Path, text: str) -> None:
    measured("transcribe", run, sound, "-o", grid := sound.with_name("draft.TextGrid"))
    sentences = textgrid.openTextgrid(str(grid), False).getTier("sentences").entries
    draft, apart = " ".join(s.label for s in sentences), json.loads((run / "metrics.json").read_text("utf-8"))["cer"]
    lengths = np.quantile([s.end - s.start for s in sentences], [0.5, 1])
    print(f"  Character errors: {jiwer.cer(text, draft):.1%} joined, {apart:.1%} apart. Median, longest: {lengths} s")
    (words,) = Listener(str(run)).each([sound], lambda _, parts: [word for part in parts for word in part.words])
    right, confidence = np.zeros(len(words), bool), np.array([word.confidence for word in words])
    for chunk in jiwer.process_words(text, " ".join(word.label for word in words)).alignments[0]:
        right[chunk.hyp_start_idx : chunk.hyp_end_idx] = chunk.type == "equal"
    doubted = confidence < DOUBT
    print(
        f"  Confidence: area under the ROC curve {roc_auc_score(right, confidence):.2f}. {doubted.mean():.0%} of words "
        f"doubted; {1 - right[doubted].mean():.0%} of them are wrong, and {1 - right[~doubted].mean():.0%} of others"
    )


def precision(run: Path, sound: Path, tests: list[Recording]) -> None:
    """A place is right if its sentence has the word, and has not been found already."""
    words = sorted({word for r in tests for word in r.label.split() if sum(map(str.isalpha, word)) >= 6})
    (listed := sound.with_name("words.txt")).write_text("\n".join(words), encoding="utf-8")
    measured("search", run, sound, "--words", listed, "--top", 50, "-o", table := sound.with_name("hits.csv"))
    ends, found = np.cumsum([r.seconds for r in tests]), {word: [] for word in words}
    for row in rows_of(table):
        found[row["word"]].append(int(np.searchsorted(ends, (float(row["start"]) + float(row["end"])) / 2)))
    precisions = []
    for word, places in found.items():
        wanted = {k for k, r in enumerate(tests) if word in r.label.split()}
        ranks = [rank for rank, k in enumerate(dict.fromkeys(places), 1) if k in wanted]
        precisions.append(sum(n / rank for n, rank in enumerate(ranks, 1)) / len(wanted))
    print(f"  Mean average precision of {len(words)} words: {100 * np.mean(precisions):.1f}")


def cost(run: Path, tests: list[Recording], scratch: Path, hours: float) -> None:
    for minutes in (10, 60 * hours):
        n_repeats = round(60 * minutes / sum(r.seconds for r in tests))
        write_joined(sound := scratch / f"{minutes}.wav", tests * n_repeats)
        seconds, megabytes = measured("transcribe", run, sound, "-o", sound.with_suffix(".eaf"))
        heard = n_repeats * sum(r.seconds for r in tests) / 3600
        print(f"  {60 * heard:.0f} minutes: {seconds / heard:.0f} s for each hour; {megabytes:.0f} MB")
    n_times = round(10 / hours)  # Links share their file's scores, so those are computed once and searched often.
    for k in range(n_times):
        (scratch / f"link{k}.wav").symlink_to(sound)
    seconds, _ = measured("search", run, *scratch.glob("link*.wav"), "--words", tests[0].label.split()[-1])
    print(f"  Another word in {n_times * heard:.0f} hours: {seconds:.1f} s")


def main(options: argparse.Namespace, scratch: Path) -> None:
    os.environ["HF_HOME"] = os.environ.get("HF_HOME", str(Path.home() / ".cache/huggingface"))
    os.environ["XDG_CACHE_HOME"] = str(scratch / "cache")
    for name in ("cherokee-sentences", "gronings"):
        corpus, runs = options.corpora.resolve() / name, (options.runs or scratch) / name
        if not list(runs.glob("2*")):
            keys = "corpus.plain_text=true", "classifier=ctc", "frontend=whisper", "tracking.enabled=false"
            measured(f"corpus.path={corpus}", f"runs_dir={runs}", *keys)
        tests = [r for r in Source(path=str(corpus), plain_text=True).load().recordings if r.split == "test"]
        run, text = next(runs.glob("2*")), write_joined(sound := scratch / f"{name}.wav", tests)
        print(name)
        drafts(run, sound, text)
        precision(run, sound, tests)
    if options.hours:
        cost(run, tests, scratch, options.hours)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("corpora", type=Path)
    parser.add_argument("--runs", type=Path)
    parser.add_argument("--hours", type=float)
    with tempfile.TemporaryDirectory() as scratch:
        main(parser.parse_args(), Path(scratch))
