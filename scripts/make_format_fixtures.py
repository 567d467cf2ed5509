"""Save a small model of each classifier, and a run folder, in today's format, for later versions to open.

Run it once for each new format version. The files of earlier versions are never made again.
"""

import json
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np

from asrexp import classifiers
from asrexp.cli.main import main as asrexp
from asrexp.corpus.scan import audio_of
from asrexp.corpus.source import Source
from asrexp.frontend import Frontend, PretrainedFrontend
from asrexp.frontend.base import Features
from asrexp.language.orthography import Orthography
from asrexp.recognizer import FORMAT_VERSION, Examples, Recognizer, Training, fit
from asrexp.tasks.task import SENTENCES

SMALL = {
    "hmm": classifiers.HMMClassifier(3, 2),
    "hmmlearn": classifiers.HmmlearnClassifier(3),
    "belief": classifiers.BeliefHMMClassifier(),
    "hmm-per-recording": classifiers.HMMClassifier(3, 1, per="recording"),
    "belief-per-word": classifiers.BeliefHMMClassifier(per="word"),
    "svm": classifiers.SVMClassifier(),
    "mlp": classifiers.MLPClassifier(n_hidden=8),
    "gmm": classifiers.GMMClassifier(2, "full"),
    "dtw": classifiers.DTWClassifier(),
    "discrete": classifiers.DiscreteHMMClassifier(3, 16),
    "phones": classifiers.PhoneClassifier(2, 1),
    "phones-loop": classifiers.PhoneClassifier(2, 1, grammar="loop"),
    "ctc": classifiers.CTCClassifier(width=16, n_steps=200),
}


def main() -> None:
    folder = Path(__file__).resolve().parents[1] / "tests" / "formats" / f"v{FORMAT_VERSION}"
    folder.mkdir(parents=True)
    frontend = Frontend(sample_rate=8000, n_mfcc=6, deltas=0)
    recordings = [r for r in Source().load().recordings if r.label in ("iki", "altı", "on")]
    train, test, expected = recordings[:15], recordings[-3:], {}
    recognizers = {}
    SMALL["ctc"].task = SENTENCES  # so that it spells, with its language model
    SMALL["ctc"].orthography = Orthography(("lt",), plain=True, dotless=True)
    for name, classifier in SMALL.items():
        classifier.fit([frontend.features(audio_of(r)) for r in train], [r.label for r in train])
        recognizers[name] = Recognizer(frontend, classifier, 4000, synthetic=True)
    pretrained = PretrainedFrontend(8000, mfcc=False, dimensions=8)
    features = [pretrained.features(audio_of(r)) for r in train]
    examples = Examples(
        [list(map(Features, features))], np.array([r.label for r in train]), np.array([r.speaker for r in train])
    )
    recognizers["pretrained"] = fit(
        Recognizer(pretrained, classifiers.HMMClassifier(3, 1), 3800, True), examples, Training("normalize")
    )
    more = recordings[:24]
    recognizers["rejecting"] = Recognizer(frontend, classifiers.HMMClassifier(3, 1), synthetic=True).trained(
        [r.path for r in more], [r.label for r in more], [r.speaker for r in more], reject=0.2
    )
    toned = Recognizer(frontend, classifiers.HMMClassifier(3, 1), synthetic=True).trained(
        [r.path for r in train], [r.label for r in train], tone=True
    )
    recognizers["tone"] = toned.with_steps(replace(toned.tone, weights=np.array([1.0, 0.0])))  # so that it counts
    for name, recognizer in recognizers.items():
        recognizer.save(folder / f"{name}.npz")
        expected[name] = {r.path.name: recognizer.recognize(r.path) for r in test}
    (folder / "expected.json").write_text(json.dumps(expected, indent=1, ensure_ascii=False) + "\n", encoding="utf-8")
    with tempfile.TemporaryDirectory() as runs:
        asrexp(["-m", "classifier.n_states=2,3", "classifier.n_mix=1", "tracking.enabled=false", f"runs_dir={runs}"])
        (sweep,) = Path(runs).glob("sweep-*")
        for file in [
            sweep / "sweep.json",
            *sweep.glob("*/*.json"),
            *sweep.glob("*/config.yaml"),
            *sweep.glob("*/predictions.csv"),
        ]:
            # Without the paths of the machine that made them.
            text = file.read_text(encoding="utf-8").replace(runs, "runs").replace(f"{folder.parents[2]}/", "")
            copy = folder / "sweep" / file.relative_to(sweep)
            copy.parent.mkdir(parents=True, exist_ok=True)
            copy.write_text(text, encoding="utf-8")


if __name__ == "__main__":
    main()
