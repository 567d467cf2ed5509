"""Accuracy with MFCC and with pretrained features, beside a logistic regression on the same network and splits.

    python benchmarks/accuracy.py CORPORA_FOLDER [--only WORD ...]

The peer takes the network's output layer, averaged over each quarter of the word. It goes through asrexp's runner as a
plug-in, so it gets the same recordings, noise and splits.
"""

import argparse
import contextlib
import io
import json
import os
import tempfile
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import Normalizer, StandardScaler

from asrexp.audio import Audio
from asrexp.audio.words import speech_span
from asrexp.cli.main import main as asrexp
from asrexp.frontend import BaseFrontend, network, weights
from asrexp.report.render.tables import Table

PATTERN = "corpus.pattern={label}/{speaker}_NO_{take}"
ONE_EXAMPLE = ["protocol=shots", "protocol.within_speaker=false"]
TESTS = {
    "FSDD, each speaker left out": ["fsdd", "protocol=speakers"],
    "arabic-digits, five folds of speakers": ["arabic-digits", PATTERN],
    "arabic-words, five folds of speakers": ["arabic-words", PATTERN],
    "FSDD, one example per word": ["fsdd", *ONE_EXAMPLE],
    "arabic-digits, one example per word": ["arabic-digits", PATTERN, *ONE_EXAMPLE],
    "arabic-words, one example per word": ["arabic-words", PATTERN, *ONE_EXAMPLE],
    "arabic-digits at 10 dB, trained clean": ["arabic-digits", PATTERN, "noise.test_snr=10"],
}
SYSTEMS = {
    "MFCC": [],
    "Pretrained": ["frontend=pretrained"],
    "Peer": [f"frontend._target_={__name__}.OutputLayer", f"classifier._target_={__name__}.QuarterRegression"],
}


@cache
def output_weights() -> np.ndarray:
    """(outputs, inputs, time)"""
    import onnx

    graph = onnx.load(weights.weights_file()).graph
    name = [node for node in graph.node if node.op_type == "Conv"][-1].input[1]
    return next(onnx.numpy_helper.to_array(tensor) for tensor in graph.initializer if tensor.name == name)[..., 0]


@dataclass(frozen=True)
class OutputLayer(BaseFrontend):
    """The mended network's own output, every 20 ms within the word."""

    thread_safe = True

    def features(self, audio: Audio) -> np.ndarray:
        audio = audio.resampled(network.RATE)
        samples = audio.samples - audio.samples.mean()
        samples = np.pad(0.5 * samples / np.abs(samples).max(), 6400)
        _, block = network.blocks(network.log_mel(samples + np.random.default_rng(0).normal(0, 3e-4, len(samples))))
        pooled = np.maximum(block[:-2], block[2:]).max(axis=1)
        output = sum(pooled[4 * k : len(pooled) - 8 + 4 * k] @ output_weights()[..., k].T for k in range(3))
        centres = 0.02 * np.arange(len(output)) + 0.3875 - 0.4
        start, end = speech_span(audio)
        return output[(centres >= start) & (centres <= end)]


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
    return f"{figures['accuracy']:.1%} ({100 * figures['accuracy_low']:.1f}–{100 * figures['accuracy_high']:.1f})"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("corpora", type=Path)
    parser.add_argument("--only", nargs="+", default=[""], metavar="WORD", help="the tests with one of these words")
    options, rows = parser.parse_args(), []
    with tempfile.TemporaryDirectory() as runs:
        for title, (corpus, *keys) in TESTS.items():
            if any(word in title for word in options.only):
                keys.append(f"corpus.path={options.corpora / corpus}")
                rows.append([title, *(measured([*keys, *own], runs) for own in SYSTEMS.values())])
    print(Table("", "", ["Test (95% interval)", *SYSTEMS], rows).markdown().strip())


if __name__ == "__main__":
    main()
