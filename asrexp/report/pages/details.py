"""Every sentence in which the parts of some runs described themselves, for an appendix."""

from collections.abc import Sequence

from asrexp.base.errors import joined
from asrexp.base.prose import Sentence, merged, say
from asrexp.evaluation import comparison, statistics
from asrexp.evaluation.results import Run
from asrexp.report.blocks import Block, Heading
from asrexp.report.pages.methods import Methods
from asrexp.report.render.citations import bibliography, in_paragraphs, prose, text_files
from asrexp.report.study import rankings, scope_in_words, systems_of

_TITLES = {"corpus": "Data", "classifier": "Model", "protocol": "Tests", "noise": "Copies and noise"}
_TITLES |= {"size": "Choosing the size"}
_LIBRARIES = {"python": "Python", "numpy": "NumPy", "scipy": "SciPy", "scikit-learn": "scikit-learn"}


def details_of(runs: Sequence[Run], experiments: Sequence[Sequence[Run]]) -> Methods:
    """The details under their titles. A title names the runs, by their `values`, unless it holds for all."""
    details: Methods = {}
    for topic in dict.fromkeys(topic for run in runs for topic in run.record["methods"]):
        said = [(run, Sentence(*stored)) for run in runs for stored in run.record["methods"].get(topic, [])]
        for sentence in merged(sentence for _, sentence in said):
            members = [run for run, own in said if own.template == sentence.template]
            scope = "" if len(members) >= len(runs) else f": {scope_in_words(members, runs).removesuffix(' features')}"
            details.setdefault(_TITLES.get(topic, topic.capitalize()) + scope, []).append(sentence)
    scoped = {title.partition(": ")[0] for title in details if ": " in title}
    details = {title + " in all runs" * (title in scoped): sentences for title, sentences in details.items()}
    return details | {"Statistics": _statistics(experiments), "Software": merged(map(_software, runs))}


def methods_section(methods: Methods, details: Methods) -> tuple[list[Block], dict[str, str]]:
    """A page's blocks for the methods and their details, and by name the files that hold them."""
    short = [paragraph for sentences in methods.values() for paragraph in in_paragraphs(sentences)]
    long = [paragraph for title, sentences in details.items() for paragraph in in_paragraphs([say(title), *sentences])]
    files = text_files("methods", short) | text_files("details", long)
    files["references.bib"] = bibliography(
        cite for part in short + long for sentence in part for cite in sentence.cites
    )
    return [Heading("Methods"), *map(prose, short), Heading("Details of the methods"), *map(prose, long)], files


def _statistics(experiments: Sequence[Sequence[Run]]) -> list[Sentence]:
    sentences = []
    for groups in map(rankings, map(systems_of, experiments)):
        for system in (system for group in groups for system in group):
            sentences += statistics.describe_interval(system.sampling, system.tally)
            sentences += [say("A figure is the mean over its seeds, which count as draws")] * (len(system.runs) > 1)
        if compared := [system for group in groups if len(group) > 1 for system in group]:
            units = " or ".join(dict.fromkeys(system.sampling.unit for system in compared))
            sentences += comparison.describe_comparison([system.tally for system in compared], units)
    return merged(sentences)


def _software(run: Run) -> Sentence:
    versions = run.record["versions"]
    ours = versions["asrexp"] + (f" (commit {versions['commit'][:12]})" if "commit" in versions else "")
    libraries = joined([f"{name} {versions[key]}" for key, name in _LIBRARIES.items()])
    text = "We used asrexp {ours} with {libraries}, and the seed {seed}"
    return say(text, ours=ours, libraries=libraries, seed=str(run.config["seed"]))
