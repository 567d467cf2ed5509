"""A methods paragraph, written from what a run or a sweep really did, with its references."""

import re
from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from asrexp.base.errors import counted, joined
from asrexp.base.settings import as_typed
from asrexp.evaluation import comparison
from asrexp.evaluation.records import numbers, with_interval
from asrexp.evaluation.results import Run
from asrexp.evaluation.statistics import ENOUGH_DRAWS, RATE_CORRELATION
from asrexp.frontend.pretrained import DIMENSIONS_BESIDE_MFCC, WORD_DIMENSIONS
from asrexp.report.render.latex import latex_text, self_contained
from asrexp.report.render.tables import interval, markdown_text, percent
from asrexp.report.study import GAUSSIANS, STATES, System

_NORMALISATIONS = {
    "none": "no normalisation",
    "level": "the level normalised",
    "partial": "the level and part of each recording's mean removed",
    "mean": "each recording's mean removed",
    "mean_variance": "each recording's mean and variance normalised",
}
_TOPOLOGIES = {"left_right": "left-to-right", "skip": "left-to-right, state-skipping", "ergodic": "ergodic"}
_KEYS = {
    "classifier": "the classifier",
    "frontend": "the front end",
    "classifier.n_states": "the number of states",
    "classifier.n_mix": "the greatest number of Gaussians per state",
    "protocol.shots": "the examples per word",
    "protocol.train_speakers": "the number of training speakers",
    "noise.test_snr": "the test signal-to-noise ratio in dB",
    "seed": "the seed",
}
_PRETRAINED = "asrexp.frontend.pretrained.PretrainedFrontend"
_NETWORK = "activations of speech_embedding, a network trained on other, mostly English speech"
_SPEAKERS = {
    "unheard": "No test speaker was heard in training",
    "heard": "Test speakers were also heard in training",
    "unknown": "It is not known whether test speakers were heard in training",
}


class Sentence(NamedTuple):
    text: str  # without its full stop
    cites: tuple[str, ...] = ()  # keys in references.bib


def methods_files(sentences: Sequence[Sentence], also_cited: Sequence[Sentence] = ()) -> dict[str, str]:
    cited = {key for sentence in (*sentences, *also_cited) for key in sentence.cites}
    latex = "\n".join(
        latex_text(text) + (rf"~\cite{{{','.join(cites)}}}." if cites else ".") for text, cites in sentences
    )
    markdown = markdown_text(prose(sentences))
    return {
        "methods.md": f"{markdown}\n",
        "methods.tex": self_contained(latex),
        "references.bib": "\n".join(entry for key, entry in _references().items() if key in cited),
    }


def prose(sentences: Sequence[Sentence]) -> str:
    return " ".join(f"{text} ({'; '.join(map(_by, cites))})." if cites else f"{text}." for text, cites in sentences)


@cache
def _references() -> dict[str, str]:
    text = Path(__file__).with_name("references.bib").read_text(encoding="utf-8")
    return {found[1]: found[0] for found in re.finditer(r"^@\w+\{(\w+),.*?^\}\n", text, re.M | re.S)}


def _by(key: str) -> str:
    fields = dict(re.findall(r"(\w+) *= \{(.*)\}", _references()[key]))
    names = [author.partition(",")[0] for author in fields["author"].split(" and ")]
    return f"{' and '.join(names) if len(names) < 3 else f'{names[0]} et al.'}, {fields['year']}"


def run_methods(run: Run) -> list[Sentence]:
    return [*_corpus(run), *_features(run), *_model(run), *_aids(run), *_testing(run), _software(run)]


def sweep_methods(rankings: Sequence[Sequence[System]], failed: Sequence[str] = ()) -> list[Sentence]:
    """Only the comparison: each point's folder describes its own system."""
    systems = [system for contest in rankings for system in contest]
    entries = [entry for system in systems for entry in system.entries]
    ranges = []
    for key in dict.fromkeys(key for entry in entries for key in entry.values):
        used = [System(entry.values, [entry]).used(key) for entry in entries if key in entry.values]
        values = sorted(used) if all(type(value) in (int, float) for value in used) else used
        name = _KEYS.get(key, key).removesuffix("" if any(STATES in one.settings for one in systems) else " per state")
        ranges.append(f"{name} ({', '.join(dict.fromkeys(map(as_typed, values)))})")
    sentences = [Sentence(f"We ran {counted(len(entries), 'configuration')}, varying {joined(ranges or ['nothing'])}")]
    if failed:
        sentences.append(Sentence(f"{len(failed)} more failed, and gave no result: {'; '.join(failed)}"))
    sentences += _in_common([entry.run for entry in entries])
    for key in (STATES, GAUSSIANS):
        sizes = {system.used(key) for system in systems if key in system.settings}
        if len(sizes) == 1 and not any(key in system.values for system in systems):
            sentences.append(Sentence(f"{_KEYS[key][0].upper()}{_KEYS[key][1:]}, where it applies, was {sizes.pop()}"))
    aids = [_aids(entry.run) for entry in entries]  # Those that vary are named above.
    sentences += [sentence for sentence in aids[0] if all(sentence in own for own in aids)]
    cautions = [[_who_was_heard(entry.run), *_cautions(entry.run)] for entry in entries]
    for sentence in dict.fromkeys(sentence for own in cautions for sentence in own):
        everywhere = all(sentence in own for own in cautions)
        sentences.append(sentence if everywhere else Sentence(f"{sentence.text}, in some configurations"))
    for kind, run in {system.run.record["classifier"]: system.run for system in systems}.items():
        name, cites = _KINDS.get(_class_of(run), (f"our own {_class_of(run)}", ()))
        sentences.append(Sentence(f"The classifier “{kind}” is {name}", cites))
    if not (compared := [contest for contest in rankings if len(contest) > 1]):
        return sentences
    best = compared[0][0]
    sentences.append(Sentence("Systems were compared only with those that had the same test recordings and folds"))
    if comparison.can_test(best.tally):
        text = f"Differences were tested by a paired permutation test over {best.sampling}"
        level = "holding the family-wise error rate at 5% within each table"
        sentences.append(Sentence(f"{text}, {level}", ("westfall1993",)))
    else:
        text = f"There were too few test {best.sampling.unit} for any test to reach the 5% level"
        sentences.append(Sentence(f"{text}, so differences are given with their 95% intervals only"))
    if comparison.corrected_best([system.tally for system in compared[0]]) is not None:
        text = "The best system's figure was corrected for selection bias by resampling"
        sentences.append(Sentence(text, ("tsamardinos2018",)))
    return sentences


def _in_common(runs: Sequence[Run]) -> list[Sentence]:
    """The corpus, features, protocols and noise of a sweep."""
    sentences, kinds = [], set(map(_kind_of_features, runs))
    features = f", with {min(kinds)}" if len(kinds) == 1 else ""
    if len({run.record["corpus"]["name"] for run in runs}) == 1:
        corpus = runs[0].record["corpus"]
        synthetic = " of synthetic speech" if corpus["synthetic"] else ""
        sentences.append(Sentence(f"All used the corpus “{corpus['name']}”{synthetic}{features}"))
    else:
        sentences += dict.fromkeys(sentence for run in runs for sentence in _corpus(run))
        sentences += [Sentence(f"All were tested{features.removeprefix(',')}")] if features else []
    if any(run.config["frontend"].get("_target_") == _PRETRAINED for run in runs):
        sentences.append(Sentence(f"The pretrained features were {_NETWORK}", ("lin2020",)))
    protocols = list(dict.fromkeys(run.record["protocol"] for run in runs))
    sentences.append(Sentence(f"The test protocol{'s were' if protocols[1:] else ' was'} {'; '.join(protocols)}"))
    noises = {(run.config["noise"]["source"], run.config["noise"]["test_snr"]) for run in runs}
    if len(noises) > 1 and len(sources := {source for source, _ in noises}) == 1:
        sentences.append(Sentence(f"The noise was {min(sources) if sources <= {'white', 'pink'} else 'recorded'}"))
    return sentences


def _kind_of_features(run: Run) -> str:
    if run.has_mfcc:
        return "mel-frequency cepstral coefficients"
    return "pretrained features" if run.record.get("features_credit") else _call(run.config["frontend"])


def _corpus(run: Run) -> list[Sentence]:
    corpus = run.record["corpus"]
    speech = " of synthetic speech" if corpus["synthetic"] else ""
    words = f"{'with a vocabulary of' if run.connected else 'covering'} {counted(len(corpus['words']), 'word')}"
    speakers = counted(corpus["n_speakers"], "speaker") if corpus["n_speakers"] else "unidentified speakers"
    text = f"The corpus “{corpus['name']}” has {counted(corpus['n_recordings'], 'recording')}{speech}"
    left_out = [
        counted(len(found), f"{kind} recording")
        for kind, found in (("unusable", corpus["skipped"]), ("duplicate", corpus["duplicates"]))
        if found
    ]
    text += f" from {speakers}, {words}" + (f", after leaving out {joined(left_out)}" if left_out else "")
    cut = "Each of them is one repetition, cut automatically from a longer take at its pauses"
    return [Sentence(text), *[Sentence(cut)] * run.config["corpus"]["segment"]]


def _features(run: Run) -> list[Sentence]:
    own = run.config["frontend"]
    if run.has_mfcc:
        deltas = ["", " and their deltas", " with deltas and delta-deltas", " with three orders of deltas"]
        rate = f"{own['sample_rate']:,} Hz" if own["sample_rate"] else "its own rate, up to 16,000 Hz"
        text = (
            f"Audio was analysed at {rate}{', trimmed to the speech' if own['trim'] else ''}, "
            f"in windows of {own['window_ms']:g} ms every {own['hop_ms']:g} ms. The features were {own['n_mfcc']} "
            f"mel-frequency cepstral coefficients from {own['n_mels']} filters{deltas[own['deltas']]}, with "
            f"{_NORMALISATIONS[own['normalize']]}{', as computed by librosa' if own['method'] == 'librosa' else ''}"
        )
        return [Sentence(text, ("davis1980",))]
    if own["_target_"] != _PRETRAINED:
        return [Sentence(f"Features came from {_call(own)}")]
    text = f"The features were {_NETWORK}"
    size = counted(own["dimensions"] or (DIMENSIONS_BESIDE_MFCC if own["mfcc"] else WORD_DIMENSIONS), "dimension")
    sentences = [
        Sentence(text, ("lin2020",)),
        Sentence(f"A principal-component projection, fitted on training data, reduced them to {size}"),
    ]
    if own["mfcc"]:
        sentences.append(Sentence("13 mel-frequency cepstral coefficients were added to each frame", ("davis1980",)))
    return sentences


def _call(section: dict[str, Any]) -> str:
    settings = ", ".join(f"{key}={as_typed(value)}" for key, value in section.items() if key != "_target_")
    return f"{section['_target_'].rpartition('.')[2]}{f' ({settings})' if settings else ''}"


_HMM = ("rabiner1989",)
_KINDS: dict[str, tuple[str, tuple[str, ...]]] = {
    "HMMClassifier": ("a hidden Markov model (HMM) for each word", _HMM),
    "HmmlearnClassifier": ("a hidden Markov model (HMM) for each word, trained by hmmlearn", _HMM),
    "DiscreteHMMClassifier": ("a discrete hidden Markov model (HMM) for each word", _HMM),
    "BeliefHMMClassifier": (
        "a belief hidden Markov model, which has belief functions in place of probabilities, for each training "
        "recording",
        ("jendoubi2015",),
    ),
    "GMMClassifier": ("a Gaussian mixture for each word", ()),
    "DTWClassifier": ("the nearest training recording by dynamic time warping", ("sakoe1978",)),
    "PhoneClassifier": ("a hidden Markov model (HMM) for each unit of the words, trained from transcripts", _HMM),
}


def _class_of(run: Run) -> str:
    """Ours by name; anyone else's by its whole path."""
    target = run.config["classifier"]["_target_"]
    return target.rpartition(".")[2] if target.startswith("asrexp.") else target


def _model(run: Run) -> list[Sentence]:
    if _class_of(run) not in _KINDS:
        return [Sentence(f"The classifier was {_call(run.config['classifier'])}")]
    reduced = {key.removeprefix("classifier."): used for key, used in run.record.get("reduced", {}).items()}
    own, (name, cites), sizes = run.config["classifier"] | reduced, _KINDS[_class_of(run)], []
    if "n_states" in own:
        sizes.append(counted(own["n_states"], f"{_TOPOLOGIES.get(own.get('topology', ''), '')} state".strip()))
    if "n_mix" in own:
        gaussians = counted(own["n_mix"], f"{'full' if own.get('covariance') == 'full' else 'diagonal'} Gaussian")
        ours = _class_of(run) != "HmmlearnClassifier" and own["n_mix"] > 1  # which split only with enough frames
        sizes.append(f"{'up to ' if ours else ''}{gaussians}{' per state' if 'n_states' in own else ''}")
    if "n_symbols" in own:
        sizes.append(f"a codebook of {counted(own['n_symbols'], 'symbol')}")
    if own.get("background"):
        sizes.append("a background state shared by all models")
    sentences = [Sentence(f"The classifier was {name}", cites)]
    if sizes:
        sentences.append(Sentence(f"Each model had {joined(sizes)}"))
    if own.get("smoothing"):
        text = f"Each variance was estimated as if from {own['smoothing']:g} more frames of typical variance"
        sentences.append(Sentence(text))
    if "best" in own:
        models = (
            f"its best {counted(own['best'], 'model')}, or all if it had fewer" if own["best"] else "all its models"
        )
        sentences.append(Sentence(f"A word's score was the mean conflict metric of {models}"))
    return [*sentences, *_decoding(run)] if "lexicon" in own else sentences


def _decoding(run: Run) -> list[Sentence]:
    own, grammars = run.config["classifier"], {"word": "single words", "loop": "any sequence of words"}
    units = f"the phones of the lexicon {Path(own['lexicon']).name}" if own["lexicon"] else own["units"]
    sentences = [Sentence(f"The units were {units}{', modelled in context within words' if own['context'] else ''}")]
    if own["lda"]:
        text = "Neighbouring frames were projected by linear discriminant analysis and a semi-tied transform"
        sentences.append(Sentence(text, ("gales1999",)))
    if run.config.get("model"):  # Its config no longer names the files that it was built from.
        return sentences[1:]
    grammar = own["grammar"] if own["grammar"] != "auto" else "bigram" if run.connected else "word"
    if own["lm"] or own["sentences"]:
        text = (
            f"used the {'language model' if own['lm'] else 'sentences in'} {Path(own['lm'] or own['sentences']).name}"
        )
    else:
        text = f"allowed {grammars[grammar]}" if grammar in grammars else "used a bigram from the training text"
    chosen = ", with weights chosen on held-out training data" if run.record["chosen"] else ""
    return [*sentences, Sentence(f"Decoding {text}{chosen}")]


def _aids(run: Run) -> list[Sentence]:
    config, sentences = run.config, []
    noise = config["noise"]
    kind = f"{noise['source']} noise" if noise["source"] in ("white", "pink") else "recorded noise"
    if config["perturb_speed"]:
        sentences.append(Sentence("Training also used copies at 0.9 and 1.1 times the speed"))
    if noise["train"]:
        sentences.append(Sentence(f"Training also used two copies in {kind}, at 0 to 25 dB"))
    if noise["test_snr"] is not None:
        sentences.append(Sentence(f"Tests were in {kind}, at a signal-to-noise ratio of {noise['test_snr']:g} dB"))
    unlabelled = "each test speaker's recordings, without their labels"
    if config["adapt"] == "mllr":
        text = f"The models were adapted to {unlabelled}, by maximum likelihood linear regression"
        sentences.append(Sentence(text, ("leggetter1995",)))
    if config["adapt"] == "normalize":
        sentences.append(Sentence(f"Features were normalised by speaker, using {unlabelled}"))
    if config.get("calibrate") or config.get("reject"):
        sentences.append(Sentence("Confidence was calibrated on held-out training data", ("platt1999",)))
    if config.get("reject"):
        text = f"A threshold for refusing a recording was set there to lose {100 * config['reject']:g}% of taught words"
        sentences.append(Sentence(text))
    return sentences


def _testing(run: Run) -> list[Sentence]:
    value, low, high = with_interval(run.metrics, run.measure)
    measure = "word error rate" if run.connected else "accuracy"
    over = f"Its 95% interval, {interval(low, high)}, is over {run.sampling}"
    if run.sampling.unit == "recordings" and not run.sampling.draws and not run.connected:
        bounds = [Sentence(f"{over}, by the exact binomial method", ("clopper1934",))]
    else:
        cites = ("clopper1934", "korn1998", *["cameron2011"] * run.sampling.draws)
        bounds = [Sentence(f"{over}: an exact binomial interval on the effective sample size", cites)]
    if run.sampling.unit == "speakers":
        text = "Since a few speakers can agree by luck, asrexp widens it by raising a low correlation between one"
        bounds.append(Sentence(f"{text} speaker's tests toward {RATE_CORRELATION}"))
    if run.sampling.draws and (n_draws := len(run.metrics["per_fold"])) < ENOUGH_DRAWS:
        bounds.append(Sentence(f"With only {n_draws} draws, it may be very wide"))
    shares = {"taught_lost": "taught", "untaught_refused": "untaught"}
    figures = numbers(run.metrics)
    if refused := [f"{percent(figures[key])} of {kind} words" for key, kind in shares.items() if key in figures]:
        bounds.append(Sentence(f"In these tests, {joined(refused)} were refused"))
    protocol = f"The test protocol was {run.record['protocol']}"
    if run.config.get("model"):
        protocol = f"We used {run.record['protocol']}. Its own run describes its training corpus and how it was trained"
    return [
        Sentence(protocol),
        _who_was_heard(run),
        Sentence(f"The {measure} over {counted(run.metrics['n_test'], 'test')} was {percent(value)}"),
        *bounds,
        *_cautions(run),
    ]


def _who_was_heard(run: Run) -> Sentence:
    return Sentence(_SPEAKERS[run.metrics["test_speakers"]])


def _cautions(run: Run) -> list[Sentence]:
    return [Sentence(f"Caution: {note.removesuffix('.')}") for note in run.notes("caveat")]


def _software(run: Run) -> Sentence:
    names = {"asrexp": "asrexp", "python": "Python", "numpy": "NumPy", "scipy": "SciPy", "scikit-learn": "scikit-learn"}
    if _class_of(run) == "HmmlearnClassifier":
        names["hmmlearn"] = "hmmlearn"
    if run.config["frontend"].get("method") == "librosa":
        names["librosa"] = "librosa"
    versions = [f"{name} {run.record['versions'][key]}" for key, name in names.items()]
    return Sentence(f"We used {joined(versions)}, with the seed {run.config['seed']}")
