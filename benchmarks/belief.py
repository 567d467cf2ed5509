"""The HMM and the belief HMM, each with a model per word and per recording, on few speakers and on many.

    python benchmarks/belief.py CORPORA_FOLDER [--runs FOLDER]

"Few" is the mean over samples in which six speakers say up to 20 words once, and each is left out in turn. All models
have 3 states of 2 Gaussians. Further rows free the HMM's last state, and undo our changes to the belief HMM.
"""

import argparse
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np

from asrexp.audio.versions import Version
from asrexp.classifiers import BeliefHMMClassifier, HMMClassifier, MLPClassifier, SVMClassifier
from asrexp.corpus import Source
from asrexp.corpus.recordings import Recording
from asrexp.experiment.features import Extraction
from asrexp.frontend import Frontend, WhisperFrontend

PATTERN = "{label}/{speaker}_NO_{take}"


class EndsAnywhere(HMMClassifier):
    def fit_words(self, words: list[list[np.ndarray]]) -> None:
        super().fit_words(words)
        self.graphs_ = [replace(graph, log_final=np.zeros(graph.n_states)) for graph in self.graphs_]


SYSTEMS = {
    "HMM per word": HMMClassifier(3, 2),
    "Belief HMM per word": BeliefHMMClassifier(per="word"),
    "HMM per recording": HMMClassifier(3, 2, per="recording"),
    "Belief HMM per recording": BeliefHMMClassifier(),
    "The same, with the paper's mean of all": BeliefHMMClassifier(best=None),
    "HMM per word that may end anywhere": EndsAnywhere(3, 2),
    "Belief HMM per word, states in any order": BeliefHMMClassifier(per="word", ordered=False),
    "The same per recording, with the mean of the best five": BeliefHMMClassifier(softness=None, ordered=False),
    "The same with the mean of all, as published": BeliefHMMClassifier(best=None, ordered=False),
    "SVM": SVMClassifier(),
    "Neural network": MLPClassifier(),
}


def sample(recordings: list[Recording], first_speaker: int, words: slice = slice(20)) -> list[Recording]:
    speakers = sorted({r.speaker for r in recordings})[first_speaker : first_speaker + 6]
    labels = sorted({r.label for r in recordings})[words]
    return list({(r.speaker, r.label): r for r in recordings if r.speaker in speakers and r.label in labels}.values())


def accuracies(recordings: list[Recording], frontend: Frontend | WhisperFrontend, cache: Path) -> np.ndarray:
    """Each system's accuracy over six folds of speakers."""
    frontend = frontend.settled(min(r.rate for r in recordings), False)
    (X,) = Extraction(frontend, cache).features(recordings, [Version()]).values()
    labels = np.array([r.label for r in recordings])
    folds = np.unique([r.speaker for r in recordings], return_inverse=True)[1] % 6
    right = np.zeros(len(SYSTEMS))
    for test in (folds == k for k in range(6)):
        projection = frontend.fit_projection([X[i] for i in np.flatnonzero(~test)], labels[~test]) or np.asarray
        train, tests = ([projection(X[i]) for i in np.flatnonzero(side)] for side in (~test, test))
        right += [np.sum(s.fit(train, labels[~test]).predict(tests) == labels[test]) for s in SYSTEMS.values()]
    return right / len(labels)


def main(corpora: Path, cache: Path) -> None:
    def load(name: str, pattern: str) -> list[Recording]:
        return list(Source(path=str(corpora / name), pattern=pattern).load().recordings)

    words = load("arabic-words", PATTERN)
    few = [
        load("lithuanian-takes", "{speaker}"),
        sample(words, 12),
        sample(words, 18, slice(20, 40)),
        sample(load("arabic-digits", PATTERN), 24),
        sample(load("fsdd", "{label}_{speaker}_{take}"), 0),
        sample(load("mandarin-tones", "{speaker}/{label}"), 0, slice(0, 80, 4)),
    ]
    columns = []
    for frontend in (Frontend(), WhisperFrontend()):
        columns.append(np.mean([accuracies(recordings, frontend, cache) for recordings in few], axis=0))
        columns.append(accuracies(words, frontend, cache))
    print("| System | MFCC, few | MFCC, many | Whisper, few | Whisper, many |\n|---|--:|--:|--:|--:|")
    for name, row in zip(SYSTEMS, np.transpose(columns)):
        print(f"| {name} | {' | '.join(f'{share:.1%}' for share in row)} |")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("corpora", type=Path)
    parser.add_argument("--runs", help="a runs_dir whose cached features are to be used")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        main(options.corpora, Path(options.runs or scratch, ".cache"))
