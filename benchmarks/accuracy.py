"""Accuracy with each front end, beside a logistic regression on Whisper's features and the same splits.

    python benchmarks/accuracy.py CORPORA_FOLDER [--only WORD ...] [--systems NAME ...] [--runs FOLDER]

The peer averages the features over each quarter of the word. It goes through asrexp's runner as a plug-in, so it gets
the same recordings, noise and splits.
"""

import argparse
import contextlib
import io
import json
import os
import tempfile
from pathlib import Path

import numpy as np
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import Normalizer, StandardScaler

from asrexp.cli.main import main as asrexp

PATTERN = "corpus.pattern={label}/{speaker}_NO_{take}"
ONE_EXAMPLE = ["protocol=shots", "protocol.within_speaker=false"]
AN4 = ["classifier=phones", "classifier.lexicon={}/an4/an4.dic", "classifier.lm={}/an4/an4.lm"]
TESTS = {
    "mandarin-tones, five folds of speakers": ["mandarin-tones", "corpus.pattern={speaker}/{label}"],
    "arabic-words, five folds of speakers": ["arabic-words", PATTERN],
    "arabic-words, one example per word": ["arabic-words", PATTERN, *ONE_EXAMPLE],
    "FSDD, each speaker left out": ["fsdd", "protocol=speakers"],
    "FSDD, one example per word": ["fsdd", *ONE_EXAMPLE],
    "AN4, word error rate": ["an4", *AN4],
    "arabic-digits at 10 dB, trained clean": ["arabic-digits", PATTERN, "noise.test_snr=10"],
    "arabic-digits, five folds of speakers": ["arabic-digits", PATTERN],
    "arabic-digits, one example per word": ["arabic-digits", PATTERN, *ONE_EXAMPLE],
}
SYSTEMS = {
    "MFCC": [],
    "pretrained": ["frontend=pretrained"],
    "whisper": ["frontend=whisper"],
    "Peer": ["frontend=whisper", f"classifier._target_={__name__}.QuarterRegression"],
}


class QuarterRegression:
    def fit(self, X: list[np.ndarray], y: np.ndarray) -> None:
        # The best of four scalings that were tried for it. Standardising each feature loses 9 points from one example.
        steps = StandardScaler(with_std=False), Normalizer(), LogisticRegression(C=100, max_iter=2000)
        self.model = make_pipeline(*steps).fit(self._summaries(X), y)

    def predict(self, X: list[np.ndarray]) -> np.ndarray:
        return self.model.predict(self._summaries(X))

    def _summaries(self, X: list[np.ndarray]) -> np.ndarray:
        return np.array([np.repeat(x, 4, axis=0).reshape(4, len(x), -1).mean(axis=1).ravel() for x in X])


def measured(keys: list[str], runs: str) -> str:
    with contextlib.redirect_stdout(io.StringIO()), contextlib.redirect_stderr(io.StringIO()) as errors:
        status = asrexp([*keys, f"runs_dir={runs}", "tracking.enabled=false"])
    if status:
        raise SystemExit(errors.getvalue())
    figures = json.loads(max(Path(runs).glob("*/metrics.json"), key=os.path.getmtime).read_text(encoding="utf-8"))
    name = "wer" if "wer" in figures else "accuracy"
    return f"{figures[name]:.1%} ({100 * figures[f'{name}_low']:.1f}–{100 * figures[f'{name}_high']:.1f})"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("corpora", type=Path)
    parser.add_argument("--only", nargs="+", default=[""], metavar="WORD", help="the tests with one of these words")
    parser.add_argument("--systems", nargs="+", default=list(SYSTEMS), choices=SYSTEMS)
    parser.add_argument("--runs", help="where to keep the runs and their features")
    options = parser.parse_args()
    print(f"| Test (95% interval) | {' | '.join(options.systems)} |\n|---|{'--:|' * len(options.systems)}")
    with tempfile.TemporaryDirectory() as scratch:
        for title, (corpus, *keys) in TESTS.items():
            if any(word in title for word in options.only):
                keys = [key.replace("{}", str(options.corpora)) for key in (*keys, f"corpus.path={{}}/{corpus}")]
                cells = [
                    ""
                    if (system, corpus) == ("Peer", "an4")
                    else measured([*keys, *SYSTEMS[system]], options.runs or scratch)
                    for system in options.systems
                ]
                print(f"| {title} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
