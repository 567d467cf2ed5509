"""Joins the sentences in which the parts described themselves into the methods of a run or a sweep."""

from collections.abc import Sequence

from asrexp.base.errors import counted, joined
from asrexp.base.sentences import Sentence, alternatives, distinct, merged, say
from asrexp.evaluation import comparison, metrics, statistics
from asrexp.evaluation.records import numbers, with_interval
from asrexp.evaluation.results import Run
from asrexp.report.render.tables import interval, percent
from asrexp.report.study import System, scope_of

_SPEAKERS = {
    "unheard": "No test speaker was heard in training",
    "heard": "Test speakers were also heard in training",
    "unknown": "It is not known whether test speakers were heard in training",
}
_LIBRARIES = {
    "asrexp": "asrexp",
    "python": "Python",
    "numpy": "NumPy",
    "scipy": "SciPy",
    "scikit-learn": "scikit-learn",
}


def run_methods(run: Run) -> list[Sentence]:
    described = [sentence for sentences in _by_topic(run).values() for sentence in sentences]
    interval_method = statistics.describe_interval(run.sampling, metrics.run_tally(run))
    return [*described, *_results(run), *interval_method, *_cautions(run), _software(run)]


def sweep_methods(rankings: Sequence[Sequence[System]], failed: Sequence[str] = ()) -> list[Sentence]:
    """All the points' methods in one paragraph. What holds only for some points says for which."""
    systems = [system for ranking in rankings for system in ranking]
    runs = sorted((run for system in systems for run in system.runs), key=lambda run: run.folder)
    ranges = []
    for key in dict.fromkeys(key for run in runs for key in run.values):
        ranges.append(f"{key} ({alternatives(distinct(e.values[key] for e in runs if key in e.values))})")
    sentences = [say(f"We ran {counted(len(runs), 'configuration')}, varying {joined(ranges or ['nothing'])}")]
    if failed:
        sentences.append(say(f"{len(failed)} more failed, and gave no result: {'; '.join(failed)}"))
    topics = [_by_topic(run) for run in runs]
    for topic in dict.fromkeys(topic for described in topics for topic in described):
        sentences += _shared(runs, [described.get(topic, []) for described in topics])
    if len(systems[0].runs) > 1:
        sentences.append(say("Each figure is the mean over the seeds, which count as draws"))
    system_of = {id(run): system for system in systems for run in system.runs}
    pooled = [system_of[id(run)] for run in runs]
    sentences += _shared(runs, [statistics.describe_interval(system.sampling, system.tally) for system in pooled])
    if compared := [system for ranking in rankings if len(ranking) > 1 for system in ranking]:
        units = " or ".join(dict.fromkeys(system.sampling.unit for system in compared))
        sentences += comparison.describe_comparison([system.tally for system in compared], units)
    sentences += _shared(runs, [_cautions(run) for run in runs])
    return sentences + _shared(runs, [[_software(run)] for run in runs])


def _shared(runs: Sequence[Run], described: Sequence[Sequence[Sentence]]) -> list[Sentence]:
    """Merge the points' sentences on one topic, given a list of them for each point.

    Points that open alike, such as those of one classifier, share a passage. A passage or a sentence that holds for
    only some points begins with which.
    """
    passages: dict[str, list[int]] = {}
    for k, sentences in enumerate(described):
        if sentences:
            passages.setdefault(sentences[0].template, []).append(k)
    result = []
    for members in passages.values():
        by_template: dict[str, list[tuple[Run, Sentence]]] = {}
        for k in members:
            for sentence in described[k]:
                by_template.setdefault(sentence.template, []).append((runs[k], sentence))
        for place, said in enumerate(by_template.values()):
            among = [runs[k] for k in members] if place else runs
            for variant in _variants(said):
                (sentence,) = merged(sentence for _, sentence in variant)
                if len(variant) < len(among):
                    text = str(sentence)
                    scope = scope_of([run for run, _ in variant], among)
                    sentence = say(f"With {scope}, {text[0].lower()}{text[1:]}", *sentence.cites)
                result.append(sentence)
    return result


def _variants(said: Sequence[tuple[Run, Sentence]]) -> list[list[tuple[Run, Sentence]]]:
    """Group the points that can share a sentence: they differ only in swept values, or in what it gives as a range."""
    first_entry, first = said[0]

    def is_swept(name: str) -> bool:
        return any(
            all(str(run.values.get(key)) == str(sentence.values[name][0]) for run, sentence in said)
            for key in first_entry.values
        )

    telling = [name for name in first.values if f"{{{name}:~" not in first.template and not is_swept(name)]
    groups: dict[str, list[tuple[Run, Sentence]]] = {}
    for run, sentence in said:
        groups.setdefault(repr([sentence.values[name] for name in telling]), []).append((run, sentence))
    return list(groups.values())


def _by_topic(run: Run) -> dict[str, list[Sentence]]:
    topics = {topic: [Sentence(*stored) for stored in sentences] for topic, sentences in run.record["methods"].items()}
    return {"size": [_corpus(run)], **topics, "heard": [_who_was_heard(run)]}


def _who_was_heard(run: Run) -> Sentence:
    if run.metrics.get("speakers_guessed") and run.metrics["test_speakers"] == "unheard":
        return say("The speakers were guessed from the files' names, so one person may be in both training and test")
    return say(_SPEAKERS[run.metrics["test_speakers"]])


def _corpus(run: Run) -> Sentence:
    corpus = run.record["corpus"]
    speech = " of synthetic speech" if corpus["synthetic"] else ""
    words = f"{'with a vocabulary of' if run.connected else 'covering'} {counted(len(corpus['words']), 'word')}"
    noun = "guessed speaker" if run.metrics.get("speakers_guessed") else "speaker"
    speakers = counted(corpus["n_speakers"], noun) if corpus["n_speakers"] else "unidentified speakers"
    text = f"The corpus “{corpus['name']}” has {counted(corpus['n_recordings'], 'recording')}{speech}"
    left_out = [
        counted(len(items), f"{kind} recording")
        for kind, items in (("unusable", corpus["skipped"]), ("duplicate", corpus["duplicates"]))
        if items
    ]
    return say(f"{text} from {speakers}, {words}" + (f", after leaving out {joined(left_out)}" if left_out else ""))


def _results(run: Run) -> list[Sentence]:
    value, low, high = with_interval(run.metrics, run.measure)
    measure = "word error rate" if run.connected else "accuracy"
    tests = counted(run.metrics["n_test"], "test")
    if run.connected:
        tests = f"{counted(run.metrics['n_words'], 'word')} in {tests}"
    sentences = [say(f"The {measure} over {tests} was {percent(value)} (95% interval {interval(low, high)})")]
    shares = {"taught_lost": "taught", "untaught_refused": "untaught"}
    figures = numbers(run.metrics)
    if refused := [f"{percent(figures[key])} of {kind} words" for key, kind in shares.items() if key in figures]:
        sentences.append(say(f"In these tests, {joined(refused)} were refused"))
    return sentences


def _cautions(run: Run) -> list[Sentence]:
    sentences = [say(f"Caution: {note.removesuffix('.')}") for note in run.notes("caveat")]
    if len(run.metrics["per_speaker"]) == 1:
        sentences.append(say("Only one speaker was tested, so the interval is for that speaker alone"))
    return sentences


def _software(run: Run) -> Sentence:
    versions = joined([f"{name} {run.record['versions'][key]}" for key, name in _LIBRARIES.items()])
    return say("We used {versions}, with the seed {seed}", versions=versions, seed=str(run.config["seed"]))
