"""What a sweep answers in a sentence: which classifier is better, and whether more speakers would help."""

import itertools
from collections.abc import Sequence

from asrexp.base.errors import counted
from asrexp.evaluation import comparison, rejection
from asrexp.evaluation.comparison import Contrast
from asrexp.evaluation.tally import Tally
from asrexp.report.pages.run import MEASURES, source_of
from asrexp.report.render.tables import Table, percent
from asrexp.report.study import GAUSSIANS, STATES, TRAIN_SPEAKERS, System, label_of, lines_along, name_of, title_of

_WORTH_RECORDING = 0.01  # A doubling that surely gained less than this has flattened.
_TOO_EASY = 0.02  # Systems with fewer errors than this have no room to differ.
Pair = tuple[System, System]


def p_text(p: float | None) -> str:
    return "–" if p is None else "<0.001" if p < 0.001 else f"{p:.3f}"


def difference_cells(contrast: Contrast, measure: str) -> list[str]:
    """In points of the measure."""
    sign = 1 if measure == "wer" else -1
    low, high = sorted([sign * contrast.low, sign * contrast.high])
    return [_signed(sign * contrast.difference), f"{_signed(low)} to {_signed(high)}"]


def _signed(share: float) -> str:
    return f"{100 * share:+.1f}" if round(100 * share, 1) else "0.0"


def _amount(contrast: Contrast, measure: str) -> str:
    difference, bounds = difference_cells(contrast, measure)
    p = (
        ""
        if contrast.p_value is None
        else f"; p {'< 0.001' if contrast.p_value < 0.001 else f'= {contrast.p_value:.3f}'}"
    )
    return f"{difference} points{' of word error rate' if measure == 'wer' else ''} (95% interval {bounds}{p})"


def between_classifiers(rankings: Sequence[Sequence[System]]) -> tuple[list[str], list[Table]]:
    """Sentences, and the table behind them: each classifier against `hmm`, or the first, at equal settings."""
    kinds = list(dict.fromkeys(system.run.record["classifier"] for contest in rankings for system in contest))
    reference = "hmm" if "hmm" in kinds else min(kinds)
    pairs: dict[str, list[Pair]] = {kind: [] for kind in sorted(kinds) if kind != reference}
    for one, other in (pair for contest in rankings for pair in itertools.permutations(contest, 2)):
        kind, base = one.run.record["classifier"], other.run.record["classifier"]
        shared = (one.settings.keys() & other.settings.keys()) - {"classifier", "run"}
        if base == reference != kind and all(one.settings[key] == other.settings[key] for key in shared):
            pairs[kind].append((one, other))
    sentences = []
    if paired := {kind: sorted(own, key=_order) for kind, own in pairs.items() if own}:
        pools = [pool for own in paired.values() for pool in _poolable(own)]
        means = [Tally.joined([pair[side].tally for pair in own]) for _, own in pools for side in (0, 1)]
        found = comparison.contrasts(means, [(k, k + 1) for k in range(0, len(means), 2)])
        for k, ((where, own), contrast) in enumerate(zip(pools, found)):
            opening = f"At equal settings{where}" + (f" (the mean of {len(own)} pairs)" if len(own) > 1 else "")
            sentences.append(_classifier_sentence(opening, own, contrast, means[2 * k : 2 * k + 2]))
            if not contrast.significant and max(mean.rate for mean in means[2 * k : 2 * k + 2]) < _TOO_EASY:
                sentences[-1] += " Both make almost no errors, so this test may be too easy to tell them apart."
            sentences += _on_refusing([pair for pair in own if "untaught_refused" in pair[0].run.metrics])
    if "belief" in pairs and "belief" not in paired and reference == "hmm":
        sentences.append(
            "The belief HMM and the HMM never had equal settings here, so this does not say which kind is better. For "
            "that, add classifier.n_states=3 classifier.n_mix=2, or use experiment=hmm_vs_belief."
        )
    return sentences, [_pairs_table([pair for own in paired.values() for pair in own])] if paired else []


def _poolable(pairs: Sequence[Pair]) -> list[tuple[str, list[Pair]]]:
    """Pairs have a mean only if they make one kind of claim about one corpus. Each set comes with what marks it."""
    pools: dict[object, list[Pair]] = {}
    for one, other in pairs:
        pools.setdefault((one.sampling, one.run.record["corpus"]["fingerprint"]), []).append((one, other))

    def shared(own: Sequence[Pair]) -> dict[str, object]:
        first = own[0][0].condition
        return {key: value for key, value in first.items() if all(one.values.get(key) == value for one, _ in own)}

    marks = [label_of({k: v for k, v in shared(own).items() if k not in shared(pairs)}) for own in pools.values()]
    return [(f" and {mark}" if mark else "", own) for mark, own in zip(marks, pools.values())]


def _order(pair: Pair) -> list[tuple[str, float | str]]:
    return [(type(v).__name__, v if isinstance(v, int | float) else str(v)) for v in pair[0].settings.values()]


def _on_refusing(pairs: Sequence[Pair]) -> list[str]:
    def untaught(system: System) -> Tally:
        return Tally.joined(
            [rejection.untaught_tally(e.run.predictions, e.run.sampling) for e in system.entries], as_draws=True
        )

    if not pairs:
        return []
    means = [Tally.joined([untaught(pair[side]) for pair in pairs]) for side in (0, 1)]
    return [_classifier_sentence("In refusing untaught words", pairs, comparison.contrasts(means, [(0, 1)])[0], means)]


def _classifier_sentence(opening: str, pairs: Sequence[Pair], contrast: Contrast, means: Sequence[Tally]) -> str:
    one, other = (name_of(system.run.record["classifier"]) for system in pairs[0])
    measure, unit = pairs[0][0].run.measure, pairs[0][0].sampling.unit
    if contrast.significant:
        return f"{opening}, {one} is {contrast.verdict} than {other}: {_amount(contrast, measure)}."
    if contrast.p_value is not None:
        return f"{opening}, {one} is level with {other}, as far as this test can tell: {_amount(contrast, measure)}."
    text = f"{opening}, {one} differs from {other} by {_amount(contrast, measure)}."
    (narrow,) = comparison.contrasts([tally.for_these_speakers() for tally in means], [(0, 1)])
    if unit == "speakers" and narrow.p_value is not None:
        verdict = narrow.verdict if narrow.significant else "level"
        text += f" For these speakers alone it is {verdict}: {_amount(narrow, measure)}."
    return text


def _pairs_table(pairs: Sequence[Pair]) -> Table:
    found = comparison.contrasts(
        [s.tally for pair in pairs for s in pair], [(2 * k, 2 * k + 1) for k in range(len(pairs))]
    )
    kinds, reference = {one.run.record["classifier"] for one, _ in pairs}, pairs[0][1].run.record["classifier"]
    swept = [key for pair in pairs for system in pair for key in system.values if key not in ("classifier", "run")]
    keys = list(dict.fromkeys([STATES, GAUSSIANS, *swept]))
    rows = []
    for (one, other), contrast in zip(pairs, found):
        settings = [(one if key in one.settings else other).cell(key) for key in keys]
        scores = [percent(system.score[0]) for system in (one, other)]
        differences = difference_cells(contrast, one.run.measure)
        rows.append(
            [one.run.record["classifier"], *settings, *scores, *differences, contrast.verdict, p_text(contrast.p_value)]
        )
    measure, subject = MEASURES[pairs[0][0].run.measure], name_of(*kinds) if len(kinds) == 1 else "each classifier"
    header = ["Classifier", *map(title_of, keys), _column(subject) if len(kinds) == 1 else measure]
    header += [_column(name_of(reference)), "Difference", "95% interval", "Verdict", "p"]
    caption = (
        f"{measure} of {subject} and {name_of(reference)} at equal settings. Differences are in percentage points."
    )
    if any(one.settings.get(GAUSSIANS, 1) > 1 for one, _ in pairs):
        caption += " A state with few frames has fewer Gaussians."
    hidden: tuple[str, ...] = ("Verdict", "p") if all(contrast.p_value is None for contrast in found) else ()
    hidden += ("Classifier",) if len(kinds) == 1 else ()
    return Table("pairs", caption, header, rows, source_of([s.run for pair in pairs for s in pair]), hidden)


def _column(name: str) -> str:
    bare = name.removeprefix("the ")
    return name if bare == name else bare[0].upper() + bare[1:]


def on_more_speakers(systems: Sequence[System]) -> list[str]:
    sentences = []
    for name, line in lines_along(systems, (TRAIN_SPEAKERS,)).items():
        *fewer, most = sorted(line, key=lambda system: system.values[TRAIN_SPEAKERS])
        n = most.values[TRAIN_SPEAKERS]
        half = min(fewer, key=lambda system: abs(system.values[TRAIN_SPEAKERS] - (n + 1) // 2), default=None)
        if not half or half.tests != most.tests:
            continue
        (step,) = comparison.contrasts([most.tally, half.tally], [(0, 1)])
        n_units = counted(len(most.tally.by_unit.names), f"test {most.sampling.unit.removesuffix('s')}")
        if step.significant and step.difference < 0:
            verdict = "The curve is still rising, so more speakers should help."
        elif most.tally.rate == half.tally.rate == 0:
            verdict = "No errors are left, so this test is too easy to show a gain from more speakers."
        elif -step.low < _WORTH_RECORDING or most.tally.rate < _WORTH_RECORDING:
            verdict = "The curve has flattened, so more speakers would gain little."
        elif step.difference < 0:
            verdict = f"The curve seems to be still rising, but {n_units} cannot show it for certain."
        else:
            verdict = f"The curve seems to have flattened, but {n_units} cannot show it for certain."
        before = half.values[TRAIN_SPEAKERS]
        doubling = f"The last doubling{'' if n == 2 * before else ' or so'}, from {before} to {n} training speakers"
        sentences.append(f"{name}{': ' if name else ''}{verdict} {doubling}, gave {_amount(step, most.run.measure)}.")
    return sentences
