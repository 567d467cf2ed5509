"""Sorts a sweep's keys by their meaning: some choose a system, some set its conditions, and the seed repeats."""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from asrexp.base.errors import counted, joined
from asrexp.base.prose import alternatives, distinct
from asrexp.base.settings import as_typed
from asrexp.evaluation import metrics
from asrexp.evaluation.results import Run, flattened
from asrexp.evaluation.tally import Sampling, Tally
from asrexp.report.wording import AUTO, GAUSSIANS, STATES, TITLES, any_of, name_of, phrase_of, value_in_words
from asrexp.tasks import Measure

# Nobody chooses the best noise or the best amount of data, so systems are ranked within each of these.
_CONDITIONS = ("corpus", "protocol", "noise.test_snr", "noise.source", "reject", "seed")
_MOST_KEYS = 3  # that name some of the runs


def told_apart(runs: Sequence[Run]) -> list[Run]:
    """The runs, each labelled by the config keys in which they differ, or else by its folder."""
    configs = [
        {"classifier": r.record["classifier"], "corpus": r.record["corpus"]["name"], "frontend": frontend_name(r)}
        | flattened(r.config)
        for r in runs
    ]
    ignored = ("runs_dir", "tracking.", "classifier._target_", "frontend._target_", "corpus.path", "corpus.dataset")
    keys = dict.fromkeys(key for config in configs for key in config if not key.startswith(ignored))
    # Two kinds of classifier differ in most settings, and their names say so.
    kinds = [[c for c in configs if c["classifier"] == kind] for kind in {c["classifier"] for c in configs}]
    differing = [
        key
        for key in keys
        for group in (kinds if key.startswith("classifier.") and key not in (STATES, GAUSSIANS) else [configs])
        if len({repr(config[key]) for config in group if key in config}) > 1
    ]
    values = [{key: config[key] for key in differing if key in config} for config in configs]
    if len(set(map(repr, values))) < len(runs) or not differing:
        values = [distinct | {"run": run.folder.name} for distinct, run in zip(values, runs)]
    return [replace(run, label=label_of(distinct), values=distinct) for distinct, run in zip(values, runs)]


def frontend_name(run: Run) -> str:
    """The front end's short name: `pretrained` for PretrainedFrontend, `mfcc` for the default."""
    name = run.config["frontend"].get("_target_", "").rpartition(".")[2]
    return name.removesuffix("Frontend").lower() or "mfcc"


def label_of(values: Mapping[str, Any]) -> str:
    """The values as a short label for a report: `hmm, n_states=5`."""
    plain = ("classifier", "corpus", "run")
    return ", ".join(
        as_typed(v) if k in plain else f"{k.removeprefix('classifier.')}={as_typed(v)}" for k, v in values.items()
    )


def scope_of(chosen: Sequence[Run], runs: Sequence[Run]) -> str:
    """Names some of the runs by the fewest swept keys that set them apart, as in "classifier=hmm or gmm"."""
    keys = [f"{key}={alternatives(values)}" for key, values in _setting_apart(chosen, runs).items()]
    return joined(keys) or " or ".join(run.label for run in chosen)


def scope_in_words(chosen: Sequence[Run], runs: Sequence[Run]) -> str:
    """The same without keys, as in "the HMM and 2 or 4 Gaussians"."""
    # What holds for some sizes also holds where those were chosen.
    sizes = {
        key: [v for v in values if v != AUTO or key not in (STATES, GAUSSIANS)] or values
        for key, values in _setting_apart(chosen, runs).items()
    }
    return joined([any_of(key, values) for key, values in sizes.items()]) or "some settings"


def _setting_apart(chosen: Sequence[Run], runs: Sequence[Run]) -> dict[str, list[Any]]:
    """The fewest swept keys, with their values, that only the chosen runs have; nothing if that takes too many."""
    others = [run for run in runs if not any(run is member for member in chosen)]
    keys = [key for key in chosen[0].values if all(key in run.values for run in chosen)]
    for size in range(1, _MOST_KEYS + 1):
        for subset in itertools.combinations(keys, size):
            values = {key: distinct(run.values[key] for run in chosen) for key in subset}
            if not any(all(key in o.values and o.values[key] in values[key] for key in subset) for o in others):
                return values
    return {}


def title_of(key: str) -> str:
    """The key's title as a column of a report's table."""
    return TITLES.get(key, key)


@dataclass(frozen=True, eq=False)
class System:
    """One choice of settings under one condition, with a run for each seed."""

    values: dict[str, Any]
    runs: list[Run]

    @property
    def run(self) -> Run:
        return self.runs[0]

    @property
    def label(self) -> str:
        return label_of(self.values) or self.kind

    @property
    def sampling(self) -> Sampling:
        return self.run.sampling._replace(draws=self.run.sampling.draws or len(self.runs) > 1)

    @cached_property
    def tally(self) -> Tally:
        return Tally.joined([metrics.run_tally(run) for run in self.runs], as_draws=True)

    @cached_property
    def score(self) -> tuple[float, float, float]:
        """The headline measure over all seeds, and the ends of its 95% interval."""
        return metrics.score(self.tally, self.run.measure)

    @cached_property
    def other_scores(self) -> dict[Measure, tuple[float, float, float]]:
        """The same for each of the task's other measures."""
        scores = {}
        for measure in self.run.task.measures[1:]:
            tallies = [metrics.tally_of(run.predictions, run.sampling, measure) for run in self.runs]
            scores[measure] = metrics.score(Tally.joined(tallies, as_draws=True), measure)
        return scores

    @property
    def unseen_words(self) -> float | None:
        """The share of the test's running words that training lacked, if the runs measured it."""
        shares = [run.metrics["unseen_words"] for run in self.runs if "unseen_words" in run.metrics]
        return sum(shares) / len(shares) if shares else None

    @property
    def tests(self) -> tuple[object, ...]:
        """A key that is equal for systems whose tallies can be paired row by row."""
        return self.run.sampling, *(run.record["test_set"] for run in self.runs)

    @property
    def condition(self) -> dict[str, Any]:
        """The values that set the task, such as corpus, protocol and noise, as opposed to choosing the system."""
        return {key: value for key, value in self.values.items() if key.startswith(_CONDITIONS)}

    @cached_property
    def settings(self) -> dict[str, Any]:
        """The swept values, and the numbers of states and Gaussians even if they were not swept."""
        config = flattened(self.run.config)
        return {key: config[key] for key in (STATES, GAUSSIANS) if key in config} | self.values

    @property
    def per(self) -> str:
        """What gets a model. A run that was saved without that key had its classifier's usual one."""
        return self.run.config["classifier"].get("per", "recording" if self.kind == "belief" else "word")

    @property
    def kind(self) -> str:
        """The classifier's short name."""
        return self.run.record["classifier"]

    def used(self, key: str) -> Any:
        """The value of `key` that training used, which is lower than the one asked for if data was short."""
        supplied = [run.record.get("reduced", {}).get(key, 0) for run in self.runs]
        return max(supplied) if all(supplied) and self.settings[key] != AUTO else self.settings[key]

    @property
    def mean_gaussians(self) -> float | None:
        """The mean number of Gaussians that a trained state had, if the classifier recorded it."""
        means = [mean for run in self.runs for mean in run.record.get("used", {}).get(GAUSSIANS, [])]
        return sum(means) / len(means) if means else None

    def in_words(self, without: Sequence[str] = ()) -> str:
        """The system as a phrase: "the HMM with 5 states and up to 2 Gaussians per state"."""
        parts = []
        for key in (key for key in self.values if key not in without):
            if key in (STATES, GAUSSIANS) and self.settings[key] == AUTO:
                is_both = self.settings[STATES] == self.settings[GAUSSIANS]
                parts.append("a chosen size" if is_both else phrase_of({key: AUTO}))
            elif key == STATES:
                parts.append(counted(self.used(key), "state"))
            elif key == GAUSSIANS:
                gaussians = counted(self.used(key), "Gaussian") + (" per state" if STATES in self.settings else "")
                mean = f" ({self.mean_gaussians:.1f} on average)" if self.mean_gaussians else ""
                mean = "" if round(self.mean_gaussians or 0, 1) == self.used(key) else mean
                parts.append(f"up to {gaussians}{mean}" if self.used(key) > 1 else gaussians)
            elif key == "frontend":
                parts.append(f"{value_in_words(key, self.values[key])} features")
            elif key != "classifier" and key not in self.condition:
                parts.append(phrase_of({key: self.values[key]}))
        return " with ".join(filter(None, [name_of(self.kind), joined(list(dict.fromkeys(parts)))]))

    def cell(self, key: str) -> str:
        """The value of `key` as a table cell, such as "8 (4 used)"; a dash if the key does not apply."""
        if key not in self.settings:
            return "–"
        asked, used = self.settings[key], self.used(key)
        return as_typed(asked) if asked == used else f"{asked} ({used} used)"


def systems_of(runs: Sequence[Run]) -> list[System]:
    """Group into one system the runs that differ only in their seed.

    That needs every system to have the same seeds. Otherwise each seed is a condition of its own.
    """
    alike: dict[str, dict[object, Run]] = {}
    for run in runs:
        alike.setdefault(repr(_without_seed(run.values)), {}).setdefault(run.values.get("seed"), run)
    if len({frozenset(seeds) for seeds in alike.values()}) > 1:
        return [System(run.values, [run]) for run in runs]
    repeats = [sorted(seeds.values(), key=lambda run: run.config["seed"]) for seeds in alike.values()]
    return [System(_without_seed(of_seeds[0].values), of_seeds) for of_seeds in repeats]


def _without_seed(values: Mapping[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in values.items() if key != "seed"}


def rankings(systems: Sequence[System]) -> list[list[System]]:
    """Group the systems that had the same condition and tests, and sort each group best first."""
    groups: dict[str, list[System]] = {}
    for system in systems:
        groups.setdefault(repr([system.condition, system.tests]), []).append(system)
    return [sorted(group, key=lambda system: system.tally.rate) for group in groups.values()]


def lines_along(systems: Sequence[System], axes: Sequence[str]) -> dict[str, list[System]]:
    """Group the systems that have numbers for `axes` by their other values. Empty unless every axis varies."""
    usable = [system for system in systems if all(type(system.values.get(key)) in (int, float) for key in axes)]
    if any(len({system.values[key] for system in usable}) < 2 for key in axes):
        return {}
    groups: dict[str, list[System]] = {}
    for system in usable:
        groups.setdefault(phrase_of({k: v for k, v in system.values.items() if k not in axes}), []).append(system)
    return groups
