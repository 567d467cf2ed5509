"""The methods of some runs, in short paragraphs: what each part is. pages/details.py has all else."""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence

from asrexp.base.errors import counted, joined
from asrexp.base.prose import Sentence, alternatives, distinct, say
from asrexp.evaluation import comparison, statistics
from asrexp.evaluation.records import numbers, with_interval
from asrexp.evaluation.results import Run
from asrexp.report.pages.provenance import speakers_of
from asrexp.report.render.tables import interval, percent
from asrexp.report.study import System, rankings, systems_of
from asrexp.report.wording import AUTO, GAUSSIANS, STATES, capitalised, outline_of, topic_of, value_in_words

Methods = dict[str, list[Sentence]]  # by heading
_LABELS_FROM = {
    "paths": "the names of the files and folders",
    "table": "a table",
    "kaldi": "Kaldi's data files",
    "tiers": "annotation files",
    "audacity": "annotation files",
    "transcripts": "a transcript of each file",
}
_PROTOCOLS = {
    "given": "the corpus's own split said which recordings were for training, and which for testing",
    "speakers": "the speakers were divided into folds, and each fold was tested with models trained on the others",
    "kfold": "the recordings were divided into folds, and each fold was tested with models trained on the others",
    "shots": "models were trained on a few examples of each word, which were drawn at random several times",
    "holdout": "models were trained on one take of each word from some speakers, and tested on other speakers",
    "single": "about a fifth of the corpus was set aside for testing, and the rest was trained on",
    "saved": "a model that had been trained earlier was tested",
}
_SPEAKERS = {
    "unheard": "no test speaker was heard in training",
    "heard": "test speakers were also heard in training",
    "unknown": "it is not known whether test speakers were heard in training",
    "guessed": "the speakers were guessed from the files' names, so one person may be in both training and test",
}
# The steps that a config can switch on: each one's heading, whether a run took it, and its sentence.
_STEPS: list[tuple[str, Callable[[Run], object], Sentence]] = [
    ("Data", lambda run: run.config["corpus"].get("segment"), say("each take was cut into words at its pauses")),
    ("Data", lambda run: run.config["perturb_speed"], say("training also used faster and slower copies")),
    ("Data", lambda run: run.config["noise"]["train"], say("training also used noisy copies")),
    (
        "Features",
        lambda run: run.config["frontend"].get("mfcc"),
        say("the encoder's features were joined with mel-frequency cepstral coefficients (MFCC)", "davis1980"),
    ),
    (
        "Features",
        lambda run: run.config.get("tone"),
        say("the word's pitch contour was scored too, to tell tones apart"),
    ),
    (
        "Models",
        lambda run: run.config["adapt"] == "mllr",
        say("the models were adapted to each test speaker's recordings, without their labels", "leggetter1995"),
    ),
    (
        "Features",
        lambda run: run.config["adapt"] == "normalize",
        say("features were normalised for each speaker, using the test speakers' recordings without their labels"),
    ),
    (
        "Models",
        lambda run: run.config.get("calibrate") or run.config.get("reject"),
        say("confidence was calibrated on held-out training recordings", "platt1999"),
    ),
    (
        "Models",
        lambda run: System({}, [run]).per == "recording",
        say("each training recording had a model of its own, and a word was scored by combining its models"),
    ),
    ("Models", lambda run: run.config.get("reject"), say("a recording that fitted no word well was refused")),
    ("Evaluation", lambda run: run.config["noise"]["test_snr"] is not None, say("noise was added to the tests")),
    (
        "Evaluation",
        lambda run: run.config["protocol"].get("unknown_words"),
        say("some words were kept out of training, and refusing those counted as right"),
    ),
]


def shared_methods(experiments: Sequence[Sequence[Run]]) -> Methods:
    """What the runs of these experiments did, with each thing said once."""
    runs = [run for experiment in experiments for run in experiment]
    corpora = {run.record["corpus"]["fingerprint"]: run for run in runs}.values()
    methods = {
        "Data": _once(sentence for run in corpora for sentence in _corpus(run, named=len(corpora) > 1)),
        "Features": _parts(runs, "frontend", "features"),
        "Models": _parts(runs, "classifier", "classifier") + _order(runs) + _sizes(runs),
        "Evaluation": _each(_PROTOCOLS, protocol_of, experiments) + _each(_SPEAKERS, _heard, experiments),
    }
    for heading, taken, sentence in _STEPS:
        methods[heading] += _where([bool(taken(run)) for run in runs], sentence)
    methods["Evaluation"] += _statistics([group for runs in experiments for group in rankings(systems_of(runs))])
    return methods


def run_methods(run: Run) -> Methods:
    return shared_methods([[run]]) | {"Result": [*_results(run), *cautions([run])]}


def sweep_methods(runs: Sequence[Run], failed: Sequence[str] = ()) -> Methods:
    varied = [f"{topic_of(key)} ({values_of(key, runs)})" for key in swept_keys(runs) if key != "row"]
    sentences = [
        say(f"We ran {counted(len(runs), 'configuration')}" + f", varying {joined(varied or [''])}" * bool(varied))
    ]
    if failed:
        sentences.append(say(f"{len(failed)} more failed, and gave no result"))
    return shared_methods([runs]) | {"Experiments": sentences + cautions(runs)}


def swept_keys(runs: Sequence[Run]) -> list[str]:
    """The keys that have more than one value among the points of a sweep."""
    keys = dict.fromkeys(key for run in runs for key in run.values)
    return [key for key in keys if len({repr(run.values[key]) for run in runs if key in run.values}) > 1]


def values_of(key: str, runs: Sequence[Run]) -> str:
    """The values of a swept key, as in "3, 5 or 8"."""
    return alternatives([value_in_words(key, v) for v in distinct(r.values[key] for r in runs if key in r.values)])


def cautions(runs: Sequence[Run], opening: str = "Caution: ") -> list[Sentence]:
    return _once(say(f"{opening}{note.removesuffix('.')}") for run in runs for note in run.notes("caveat"))


def protocol_of(run: Run) -> str:
    """The kind of protocol that the run came to use."""
    if run.config.get("model"):
        return "saved"
    return run.record.get("used", {}).get("protocol.kind", [run.config["protocol"]["kind"]])[0]


def _once(sentences: Iterable[Sentence]) -> list[Sentence]:
    return list({str(sentence): sentence for sentence in sentences}.values())


def _where(holds: Sequence[bool], sentence: Sentence) -> list[Sentence]:
    """The sentence, which begins in lower case, if it holds for any of the runs. It says if that is only some."""
    text = capitalised(sentence.template) if all(holds) else f"In some runs, {sentence.template}"
    return [sentence._replace(template=text)] if any(holds) else []


def _each(texts: dict[str, str], kind_of: Callable[[Run], str], experiments: Sequence[Sequence[Run]]) -> list[Sentence]:
    """The text of each kind that the runs have. If they have several, it says in how many of the experiments."""
    counts = Counter(kind for runs in experiments for kind in dict.fromkeys(map(kind_of, runs)))
    sentences = []
    for kind, n in counts.items():
        where = (
            f"in {n} of the {len(experiments)} experiments" if counts.total() == len(experiments) else "in some runs"
        )
        if kind in texts:
            sentences.append(say(capitalised(f"{where}, {texts[kind]}" if len(counts) > 1 else texts[kind])))
    return sentences


def _heard(run: Run) -> str:
    guessed = run.metrics.get("speakers_guessed") and run.metrics["test_speakers"] == "unheard"
    return "guessed" if guessed else run.metrics["test_speakers"]


def _parts(runs: Sequence[Run], group: str, topic: str) -> list[Sentence]:
    """What the front ends or classifiers are. A user's class has the first sentence of its own description."""
    outlines = [outline_of(run, group) for run in runs]
    sentences = [
        say(f"We {'also ' * (k > 0)}used {outline.phrase}", *filter(None, [outline.cite]))
        for k, outline in enumerate(dict.fromkeys(filter(None, outlines)))
    ]
    for run in (run for run, outline in zip(runs, outlines) if not outline):
        stored, name = run.record["methods"].get(topic), run.config[group]["_target_"]
        sentences.append(Sentence(*stored[0]) if stored else say(f"We used the class {name}"))
    return _once(sentences)


def _order(runs: Sequence[Run]) -> list[Sentence]:
    ordered = [bool(run.config["classifier"].get("ordered")) for run in runs if run.record["classifier"] == "belief"]
    return _where(ordered, say("unlike the published one, our belief HMM kept its states in order, as an HMM does"))


def _sizes(runs: Sequence[Run]) -> list[Sentence]:
    """Sentences on the states and the Gaussians, where all the models that have any have the same number."""
    settings = [System({}, [run]).settings for run in runs]
    states, sizes = (distinct(values[key] for values in settings if key in values) for key in (STATES, GAUSSIANS))
    sentences = [say("Each hidden Markov model had {n:state}", n=states[0])] if len(states) == 1 else []
    if AUTO in states + sizes:
        return [say("Where the size of a model was not fixed, it was chosen without the test recordings")]
    if len(sizes) == 1 and sizes[0] > 1:
        sentences.append(say("A mixture had up to {n:Gaussian}, and fewer where frames were few", n=sizes[0]))
    return sentences


def _corpus(run: Run, named: bool) -> list[Sentence]:
    corpus = run.record["corpus"]
    name = f" “{corpus['name']}”" if named else ""
    speech = " of synthetic speech" if corpus["synthetic"] else ""
    words = f"{run.task.covering} {counted(len(corpus['words']), 'word')}"
    speakers = speakers_of(run) or "unidentified speakers"
    text = f"The corpus{name} has {counted(corpus['n_recordings'], 'recording')}{speech} from {speakers}, {words}"
    kinds = {"unusable": corpus["skipped"], "duplicate": corpus["duplicates"]}
    if left_out := [counted(len(items), f"{kind} recording") for kind, items in kinds.items() if items]:
        text += f", after leaving out {joined(left_out)}"
    return [say(text), *_amounts(run), *_labelling(run, f"In{name}, the" if named else "The")]


def _amounts(run: Run) -> list[Sentence]:
    """How long the corpus lasts, and how its own split divides it, if the run recorded that."""
    parts = run.record["corpus"].get("parts", {})
    minutes = {name: f"{part['seconds'] / 60:.{int(part['seconds'] < 600)}f} minutes" for name, part in parts.items()}
    if not {"train", "test"} <= parts.keys():
        return [say(f"Together, those recordings last {minutes['all']}")] if parts else []
    train, test = (f"{parts[name]['recordings']:,} ({minutes[name]})" for name in ("train", "test"))
    return [say(f"Its own split has {train} for training, and {test} for testing")]


def _labelling(run: Run, opening: str) -> list[Sentence]:
    """How the recordings were cut and labelled, if the run recorded that."""
    corpus = run.record["corpus"]
    if "labels_from" not in corpus:
        return []
    files, unchecked = counted(corpus["n_cut_files"], "longer file"), corpus["n_by_model"]
    if corpus["labels_from"] == "proposals" or unchecked:
        n_checked = corpus["n_recordings"] - unchecked
        cut = f"were cut automatically from {files} at the pauses, and" if corpus["n_cut_files"] else "were"
        checked = f"A person checked {f'{n_checked:,} of those labels' if unchecked else 'all those labels'}"
        checked = checked if n_checked else "No person checked them"
        return [say(f"{opening} recordings {cut} labelled by a model, with the program asrexp. {checked}")]
    source = _LABELS_FROM[corpus["labels_from"]]
    if corpus["n_cut_files"] and not run.config["corpus"]["segment"]:
        return [say(f"{opening} recordings are parts of {files}, whose times and labels came from {source}")]
    return [say(f"{opening} labels came from {source}")]


def _statistics(groups: Sequence[Sequence[System]]) -> list[Sentence]:
    systems = [system for group in groups for system in group]
    sentences = _once(say(measure.definition) for system in systems for measure in system.run.task.measures)
    units = " or ".join(dict.fromkeys(system.sampling.unit for system in systems))
    draws = ", and between draws of the training data where there were several"
    text = f"A 95% interval allows for the variation between {units}" + draws * any(s.sampling.draws for s in systems)
    methods = [statistics.describe_interval(system.sampling, system.tally)[0] for system in systems]
    sentences.append(say(text, *dict.fromkeys(cite for method in methods for cite in method.cites[:1])))
    if compared := [group for group in groups if len(group) > 1]:
        sentences += comparison.outline_comparison([[system.tally for system in group] for group in compared])
    return sentences


def _results(run: Run) -> list[Sentence]:
    sentences = []
    for measure in run.task.measures:
        value, low, high = with_interval(run.metrics, measure.name)
        tests = counted(run.metrics["n_test"], "test")
        if n_tokens := numbers(run.metrics).get(f"n_{measure.token}s"):
            tests = f"{counted(int(n_tokens), measure.token)} in {tests}"
        bounds = interval(low, high)
        sentences.append(say(f"The {measure.phrase} over {tests} was {percent(value)} (95% interval {bounds})"))
    shares = {"taught_lost": "taught", "untaught_refused": "untaught"}
    figures = numbers(run.metrics)
    if refused := [f"{percent(figures[key])} of {kind} words" for key, kind in shares.items() if key in figures]:
        sentences.append(say(f"In these tests, {joined(refused)} were refused"))
    if len(run.metrics["per_speaker"]) == 1:
        sentences.append(say("Only one speaker was tested, so the interval is for that speaker alone"))
    return sentences
