"""A run's methods and settings say everything that decides its result."""

import csv
import re
import shutil
import subprocess
from typing import Literal, get_args, get_origin

import numpy as np
import pytest

from asrexp import Recognizer, classifiers, frontend
from asrexp.base.prose import description_of
from asrexp.base.settings import parameters, settings_of
from asrexp.corpus.source import Source
from asrexp.evaluation.splits import Protocol
from asrexp.experiment.settings import Experiment, Noise
from asrexp.report.render.citations import prose
from tests.frontend.test_whisper import small_model

SMALL = ["classifier.n_states=3", "classifier.n_mix=1"]
CLASSIFIERS = [getattr(classifiers, name) for name in classifiers.__all__ if name != "SequenceClassifier"]


def table(result, name):
    return list(csv.DictReader((result.folder / f"{name}.csv").open(encoding="utf-8")))


def text_of(result, name):
    return (result.folder / f"{name}.md").read_text(encoding="utf-8").replace("\\", "")


def another_value(parameter, value, files):
    """A valid value other than the given one. A new kind of setting fails here until it has one."""
    if parameter.name in files:
        return files[parameter.name]
    if get_origin(parameter.annotation) is Literal:
        return next(option for option in reversed(get_args(parameter.annotation)) if option != value)
    if isinstance(value, bool):
        return not value
    if value is None:
        return {"n_fft": 512, "dimensions": 20, "lm_weight": 3.0, "penalty": 2.0, "n_steps": 3}[parameter.name]
    return value + 1 if isinstance(value, int) else value * 0.9


@pytest.mark.parametrize("cls", CLASSIFIERS)
def test_every_key_of_a_classifier_changes_its_description(cls, tmp_path):
    rng = np.random.default_rng(0)
    y = ["a b", "b a"] if cls().abilities.spells else ["a", "b"]
    X = [rng.normal(np.linspace(0, sign * 9, 120)[:, None], 1, (120, 2)) for sign in (1, -1)]
    texts = {"lexicon": "a x\nb y", "sentences": "a b", "text": "b b", "lm": "\\data\\\nngram 1=4\n\n\\1-grams:\n"}
    texts["lm"] += "-1 <s>\n-1 </s>\n-1 a\n-1 b\n\n\\end\\\n"
    for name, text in texts.items():
        (tmp_path / name).write_text(text)
    files = {name: str(tmp_path / name) for name in texts} | {"grammar": "loop"}

    def described(**settings):
        settings = ({"per": "recording"} if "per" in parameters(cls) else {}) | settings  # Else `best` does nothing.
        settings = ({"n_steps": 2} if "n_steps" in parameters(cls) else {}) | settings
        return list(map(str, cls(**settings).fit(X, y).description()))

    usual = described()
    assert usual and "does not describe itself" not in usual[0]
    for name, parameter in parameters(cls).items():
        value = "word" if name == "per" else another_value(parameter, parameter.default, files)
        assert described(**{name: value}) != usual, name


@pytest.mark.parametrize("cls", [frontend.Frontend, frontend.PretrainedFrontend, frontend.WhisperFrontend])
def test_every_key_of_a_front_end_changes_its_description(cls, tmp_path):
    small_model(tmp_path / "a"), small_model(tmp_path / "b")
    usual = (cls(str(tmp_path / "a")) if "model" in parameters(cls) else cls()).settled(8000, phones=False)
    others = {"model": str(tmp_path / "b"), "layers": [1]}
    for name, parameter in parameters(cls).items():
        if name in ("revision", "few_examples"):  # The hash covers the one, and the other's steps describe themselves.
            continue
        other = cls(**settings_of(usual) | {name: another_value(parameter, getattr(usual, name), others)})
        assert list(map(str, other.describe())) != list(map(str, usual.describe())), name


def test_every_key_is_in_the_settings_with_what_it_came_to(experiment):
    result = experiment("classifier=belief", "protocol=speakers", "protocol.train_speakers=2", "protocol.folds=2")
    rows = {row["Key"]: (row["Value"], row["As used"]) for row in table(result, "settings")}
    sections = {"corpus": Source, "protocol": Protocol, "noise": Noise, "frontend": frontend.Frontend}
    sections["classifier"] = classifiers.BeliefHMMClassifier
    keys = {f"{section}.{name}" for section, cls in sections.items() for name in parameters(cls)}
    keys -= {"corpus.task", "corpus.orthography"}  # A run sets these.
    assert keys | set(parameters(Experiment)) - {*sections, "runs_dir", "tracking"} <= set(rows)
    assert rows["frontend.high_hz"] == ("-300.0", "3700.0") and rows["protocol.shots"][1] == "not used"
    assert re.fullmatch(r"1\.\d+ to 1\.\d+", rows["classifier.n_mix"][1])


def test_the_gaussians_are_those_of_the_tested_model(experiment):
    result = experiment("classifier=belief", "classifier.n_mix=4", "classifier.n_states=8")
    sizes = np.count_nonzero(Recognizer.load(result.folder).classifier.emissions_.weights[:-1], axis=1)
    assert f"the mean number was {round(sizes.mean(), 2):g}" in text_of(result, "details")
    assert "Unlike the paper" in text_of(result, "details")
    assert "Jendoubi et al., 2013" in text_of(result, "methods")


def test_the_projection_is_called_supervised_only_if_it_is():
    words, phones = (frontend.PretrainedFrontend().settled(8000, phones) for phones in (False, True))
    assert "supervised" in str(words.describe()) and "supervised" not in str(phones.describe())


def test_a_users_class_may_describe_itself_and_is_not_taken_for_its_parent():
    class Mine(frontend.Frontend):
        def features(self, audio):
            return super().features(audio)[::2]

    class Described(Mine):
        def describe(self):
            return ["Every second frame {was} kept."]

    assert "Mine(a=1), which does not describe itself" in str(
        description_of(Mine(sample_rate=8000), "front end", {"a": 1})[0]
    )
    assert prose(description_of(Described(), "front end", {})) == "Every second frame {was} kept."


def test_the_tables_agree_with_the_predictions_and_the_corpus(experiment, bundled):
    result = experiment(*SMALL)
    speakers = {row["Speaker"]: row["Accuracy"] for row in table(result, "by_speaker")}
    assert speakers == {name: f"{share:.1%}" for name, share in result.metrics["per_speaker"].items()}
    whole, train, test, *_ = table(result, "corpus")
    assert (whole["Speakers"], whole["Words"], train["Recordings"], test["Recordings"]) == ("28", "11", "220", "88")
    assert float(whole["Minutes"]) == pytest.approx(sum(r.seconds for r in bundled.recordings) / 60, abs=0.05)


def test_a_sweep_has_short_methods_and_details_that_name_their_points(experiment):
    keys = ["classifier=hmm,belief", "classifier.n_states=2,3", "classifier.n_mix=1,2", "frontend=default,turkish"]
    result = experiment("-m", *keys, "protocol.train_speakers=2")
    methods, details = text_of(result, "methods"), text_of(result, "details")
    assert "=" not in methods
    assert len(methods.split()) < 300
    assert max(len(paragraph.split()) for paragraph in (methods + details).split("\n")) <= 120
    assert "Model: 1 Gaussian. Each state had one Gaussian" in details
    assert len(table(result, "states_gaussians")) == 8 and len(table(result, "by_speaker")[0]) == 16 + 2
    assert {"Key": "classifier.topology", "Runs": "classifier=hmm"}.items() <= next(
        row for row in table(result, "settings") if row["Key"] == "classifier.topology"
    ).items()


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_two_runs_compile_in_one_document_and_the_short_label_is_the_first_ones(experiment, tmp_path):
    folders = [experiment(*SMALL, f"seed={seed}").folder for seed in (0, 1)]
    body = "".join(rf"\input{{{folder}/{name}}}" for folder in folders for name in ("words", "settings"))
    (tmp_path / "t.tex").write_text(
        rf"\documentclass{{article}}\input{{{folders[0]}/preamble}}\begin{{document}}{body}\end{{document}}"
    )
    done = subprocess.run(["pdflatex", "-halt-on-error", "t"], input="", capture_output=True, text=True)
    labels = re.findall(r"newlabel\{(.*?)\}\{\{(\d+)", (tmp_path / "t.aux").read_text())
    assert done.returncode == 0 and len(dict(labels)) == len(labels) == 6 and dict(labels)["tab:words"] == "1"
