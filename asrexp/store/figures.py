"""The figures of a run or a sweep, under names that MLflow accepts."""

import hashlib
import re
from collections.abc import Mapping
from typing import Any

from asrexp.evaluation import comparison
from asrexp.report.study import label_of, rankings, systems_of
from asrexp.store.sweeps import Sweep


def best_figures(sweep: Sweep) -> tuple[dict[str, str], dict[str, list[float]]]:
    """The tags and metrics that describe a sweep's best system, or its best under each of several conditions."""
    tags: dict[str, str] = {}
    series: dict[str, list[float]] = {}
    groups = rankings(systems_of(sweep.runs)) if sweep.runs else []
    for best, *others in groups:
        where = f".{safe_key(label_of(best.condition) or best.label)}" if len(groups) > 1 else ""
        figures = dict(zip(("", "_low", "_high"), best.score))
        if others:
            tags[f"best{where}"] = best.label
            if (rate := comparison.corrected_best([system.tally for system in (best, *others)])) is not None:
                figures["_corrected"] = best.run.measure.of_errors(rate)
        series |= {f"{best.run.measure.name}{end}{where}": [value] for end, value in figures.items()}
        for measure, score in best.other_scores.items():
            series |= {f"{measure.name}{end}{where}": [value] for end, value in zip(("", "_low", "_high"), score)}
        if best.unseen_words is not None:
            series[f"unseen_words{where}"] = [best.unseen_words]
    return tags, series


def safe_key(text: str) -> str:
    """The text as part of an MLflow metric's name. If it has to change it gets a hash, so that no two collide."""
    safe = re.sub(r"[^\w\-]", "_", text)[:60]
    return text if safe == text else f"{safe}-{hashlib.sha256(text.encode()).hexdigest()[:6]}"


def named_metrics(tree: Mapping[str, Any]) -> dict[str, float]:
    """The numbers in nested dictionaries, under dotted names that MLflow accepts."""
    numbers: dict[str, float] = {}
    for key, value in tree.items():
        if isinstance(value, dict):
            numbers |= {f"{safe_key(key)}.{inner}": leaf for inner, leaf in named_metrics(value).items()}
        elif isinstance(value, int | float) and not isinstance(value, bool):
            numbers[safe_key(key)] = float(value)
    return numbers
