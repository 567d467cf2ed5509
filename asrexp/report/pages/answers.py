"""What a sweep answers in a sentence: which classifier is better, and whether more speakers would help."""

import itertools
import math
from collections import Counter
from collections.abc import Sequence

from asrexp.base.errors import counted, joined
from asrexp.evaluation import comparison, rejection
from asrexp.evaluation.comparison import Contrast
from asrexp.evaluation.results import flattened
from asrexp.evaluation.statistics import ALPHA
from asrexp.evaluation.tally import Tally
from asrexp.report.blocks import Result
from asrexp.report.pages.provenance import source_of
from asrexp.report.render.tables import Table, percent
from asrexp.report.study import System, lines_along, title_of
from asrexp.report.wording import GAUSSIANS, STATES, TRAIN_MINUTES, TRAIN_SPEAKERS, capitalised, name_of, phrase_of
from asrexp.tasks import Measure

_TOO_EASY = 0.02  # Systems with fewer errors than this have no room to differ.
_MOST_ANSWERS = 6  # sentences on one pair of classifiers
CORRECTED = "Intervals and p-values come from paired t-tests, and both allow for the number of comparisons."
Pair = tuple[System, System]


def p_text(p: float | None) -> str:
    """A p-value as a table shows it; a dash if there was no test."""
    if p is None or p < 0.001:
        return "–" if p is None else "<0.001"
    return "0.049" if round(p, 3) == ALPHA > p else f"{p:.3f}"  # Rounding must not change the verdict.


def difference_cells(contrast: Contrast, measure: Measure) -> list[str]:
    """The difference in a measure, and its 95% interval, as two cells in percentage points."""
    sign = measure.sign
    if not contrast.interval:
        return [signed(sign * contrast.difference), "–"]
    low, high = sorted(sign * bound for bound in contrast.interval)
    digits = next((n for n in range(1, 6) if round(100 * min(abs(low), abs(high)), n)), 1)  # to show its side of zero
    return [signed(sign * contrast.difference), f"{100 * low:+.{digits}f} to {100 * high:+.{digits}f}"]


def signed(share: float) -> str:
    return f"{100 * share:+.1f}" if round(100 * share, 1) else "0.0"


def difference_text(contrast: Contrast, measure: Measure) -> str:
    """The difference, with its interval and p-value if it has them."""
    difference, bounds = difference_cells(contrast, measure)
    of_what = f" of {measure.phrase}" if measure.sign > 0 else ""  # Here more is worse, which a reader must be told.
    if contrast.p_value is None:
        return f"{difference} percentage points{of_what} (too few to test)"
    p = "p < 0.001" if contrast.p_value < 0.001 else f"p = {p_text(contrast.p_value)}"
    return f"{difference} percentage points{of_what} (95% interval {bounds}; {p})"


def possible(contrasts: Sequence[Contrast]) -> str:
    """How large an effect the intervals allow, as in "a loss of up to 12 points, or a gain of up to 3"."""
    lows, highs = zip(*(contrast.interval or (-1, 1) for contrast in contrasts))
    loss, gain = (_points(bound) for bound in (max(highs), -min(lows)))
    if loss == gain:
        return f"a loss or a gain of up to {counted(loss, 'point')}"
    return f"a loss of up to {counted(loss, 'point')}, or a gain of up to {gain}"


def largest_lead(contrasts: Sequence[Contrast]) -> str:
    """The most by which the intervals allow systems to be behind the one that they were compared with."""
    return counted(_points(max((contrast.interval or (0, 1))[1] for contrast in contrasts)), "point")


def _points(bound: float) -> int:
    """The end of an interval in whole points, of which there is at least one."""
    return max(round(100 * bound), 1)


def still_possible(contrast: Contrast) -> str:
    """For a comparison that could not tell, a space and a sentence on how large the effect may be. Else nothing."""
    return f" The data still allow {possible([contrast])}." if contrast.interval and not contrast.significant else ""


def between_classifiers(rankings: Sequence[Sequence[System]]) -> tuple[list[Result], list[Table]]:
    """Compare each classifier with a baseline at equal settings. Returns sentences, and the table behind them.

    The baseline is `hmm`, or else the classifier that is first by name.
    """
    kinds = list(dict.fromkeys(system.kind for ranking in rankings for system in ranking))
    reference = "hmm" if "hmm" in kinds else min(kinds)
    pairs: dict[str, list[Pair]] = {kind: [] for kind in sorted(kinds) if kind != reference}
    for candidate, baseline in (pair for ranking in rankings for pair in itertools.permutations(ranking, 2)):
        kind, baseline_kind = candidate.kind, baseline.kind
        shared = (candidate.settings.keys() & baseline.settings.keys()) - {"classifier", "run"}
        equal_settings = all(candidate.settings[key] == baseline.settings[key] for key in shared)
        if baseline_kind == reference != kind and equal_settings:
            pairs[kind].append((candidate, baseline))
    results: list[Result] = []
    if paired := {kind: sorted(matched, key=_settings_order) for kind, matched in pairs.items() if matched}:
        pools = [pool for matched in paired.values() for pool in _poolable(matched)]
        means = [Tally.joined([pair[side].tally for pair in matched]) for _, matched in pools for side in (0, 1)]
        contrasts = comparison.contrasts(means, [(k, k + 1) for k in range(0, len(means), 2)])
        for kind in paired:
            own = [k for k, (_, matched) in enumerate(pools) if matched[0][0].kind == kind]
            if len(own) > _MOST_ANSWERS:
                results.append(Result(_count_of_verdicts(kind, reference, [contrasts[k] for k in own])))
                continue
            for k in own:
                results += _pool_sentences(*pools[k], contrasts[k], means[2 * k : 2 * k + 2])
    if any(pair[0].per != pair[1].per for pair in paired.get("belief", [])) and reference == "hmm":
        two_ways = (
            "The belief HMM differs from the HMM in two ways: it uses belief functions, and it keeps a model for each "
            "recording, not for each word."
        )
        advice = "To learn what each does, run experiment=belief_factors."
        results.append(Result(f"{two_ways} {advice}", prose=f"{two_ways} This comparison does not tell the two apart."))
    if "belief" in pairs and "belief" not in paired and reference == "hmm":
        text = "The belief HMM and the HMM never had equal settings here, so this does not say which kind is better."
        results.append(Result(f"{text} For that, use experiment=belief_factors.", prose=text))
    return results, [_pairs_table([pair for matched in paired.values() for pair in matched])] if paired else []


def _pool_sentences(where: str, pairs: Sequence[Pair], contrast: Contrast, means: Sequence[Tally]) -> list[Result]:
    same = (
        "At equal settings"
        if all(a.run.config["frontend"] == b.run.config["frontend"] for a, b in pairs)
        else "On the same tests"
    )
    opening = f"{same}{where}" + (f" (the mean of {len(pairs)} pairs)" if len(pairs) > 1 else "")
    sentence = _classifier_sentence(opening, pairs, contrast, means)
    if not contrast.significant and max(mean.rate for mean in means) < _TOO_EASY:
        sentence += " Both make almost no errors, so this test may be too easy to tell them apart."
    candidate, baseline = (name_of(system.kind) for system in pairs[0])
    gist = f"The tests could not tell {candidate} from {baseline}{where}."
    if contrast.significant:
        gist = f"{capitalised(candidate)} was significantly {contrast.verdict} than {baseline}{where}."
    refusing = _rejection_sentences([pair for pair in pairs if "untaught_refused" in pair[0].run.metrics])
    return [Result(sentence, gist=gist), *map(Result, refusing)]


def _count_of_verdicts(kind: str, reference: str, contrasts: Sequence[Contrast]) -> str:
    verdicts = joined([f"“{verdict}” under {n}" for verdict, n in Counter(c.verdict for c in contrasts).items()])
    return (
        f"At equal settings, {name_of(kind)} was compared with {name_of(reference)} under {len(contrasts)} conditions. "
        f"The verdict is {verdicts}. The table of pairs has each difference."
    )


def _poolable(pairs: Sequence[Pair]) -> list[tuple[str, list[Pair]]]:
    """Group the pairs that may be averaged: those that differ in nothing but the classifiers' own settings.

    Each group comes with a phrase, such as " with Whisper", for what sets it apart from the others.
    """
    pools: dict[str, list[Pair]] = {}
    for candidate, baseline in pairs:
        run = candidate.run
        config = flattened(run.config)
        keys = sorted(key for key in config.keys() - run.bookkeeping if not key.startswith("classifier."))
        question = [candidate.tests, run.record["corpus"]["fingerprint"], [(key, config[key]) for key in keys]]
        pools.setdefault(repr(question), []).append((candidate, baseline))
    values = [{k: v for k, v in pool[0][0].values.items() if not k.startswith("classifier")} for pool in pools.values()]
    labels = [phrase_of({k: v for k, v in own.items() if any(other.get(k) != v for other in values)}) for own in values]
    return [(f" with {label}" if label else "", pool) for label, pool in zip(labels, pools.values())]


def _settings_order(pair: Pair) -> list[tuple[str, float | str]]:
    return [(type(v).__name__, v if isinstance(v, int | float) else str(v)) for v in pair[0].settings.values()]


def _rejection_sentences(pairs: Sequence[Pair]) -> list[str]:
    """A sentence on which classifier of the pairs refuses more untaught words; none if there are no pairs."""

    def untaught(system: System) -> Tally:
        return Tally.joined([rejection.untaught_tally(e.predictions, e.sampling) for e in system.runs], as_draws=True)

    if not pairs:
        return []
    means = [Tally.joined([untaught(pair[side]) for pair in pairs]) for side in (0, 1)]
    return [_classifier_sentence("In refusing untaught words", pairs, comparison.contrasts(means, [(0, 1)])[0], means)]


def _classifier_sentence(opening: str, pairs: Sequence[Pair], contrast: Contrast, means: Sequence[Tally]) -> str:
    """A sentence that says how the pairs' two classifiers differ, and whether significantly."""
    candidate, baseline = (name_of(system.kind) for system in pairs[0])
    measure = pairs[0][0].run.measure
    unit = pairs[0][0].sampling.unit
    difference = difference_text(contrast, measure)
    if contrast.significant:
        return f"{opening}, {candidate} is {contrast.verdict} than {baseline}: {difference}."
    if contrast.p_value is not None:
        text = f"{opening}, {candidate} shows no significant difference from {baseline}: {difference}."
        return text + still_possible(contrast)
    text = f"{opening}, {candidate} differs from {baseline} by {difference}."
    (narrow,) = comparison.contrasts([tally.for_these_speakers() for tally in means], [(0, 1)])
    if unit == "speakers" and narrow.p_value is not None:
        verdict = f"it is {narrow.verdict}" if narrow.significant else f"there is {narrow.verdict}"
        text += f" For these speakers alone {verdict}: {difference_text(narrow, measure)}." + still_possible(narrow)
    return text


def _pairs_table(pairs: Sequence[Pair]) -> Table:
    contrasts = comparison.contrasts(
        [s.tally for pair in pairs for s in pair], [(2 * k, 2 * k + 1) for k in range(len(pairs))]
    )
    kinds = {candidate.kind for candidate, _ in pairs}
    reference = pairs[0][1].kind
    swept = [key for pair in pairs for system in pair for key in system.values if key not in ("classifier", "run")]
    keys = list(dict.fromkeys([STATES, GAUSSIANS, *swept]))
    rows = []
    for (candidate, baseline), contrast in zip(pairs, contrasts):
        settings = [(candidate if key in candidate.settings else baseline).cell(key) for key in keys]
        scores = [percent(system.score[0]) for system in (candidate, baseline)]
        differences = difference_cells(contrast, candidate.run.measure)
        rows.append(
            [
                candidate.kind,
                *settings,
                *scores,
                *differences,
                contrast.verdict,
                p_text(contrast.p_value),
            ]
        )
    measure = pairs[0][0].run.measure.title
    subject = name_of(*kinds) if len(kinds) == 1 else "each classifier"
    header = ["Classifier", *map(title_of, keys), _column_title(subject) if len(kinds) == 1 else measure]
    header += [_column_title(name_of(reference)), "Difference", "95% interval", "Verdict", "p"]
    caption = (
        f"{measure} of {subject} and {name_of(reference)} at equal settings. Differences are in percentage points."
    )
    if any(candidate.settings.get(GAUSSIANS, 1) != 1 for candidate, _ in pairs):
        caption += " A state with few frames has fewer Gaussians."
    if any(contrast.p_value is not None for contrast in contrasts):
        caption += f" {CORRECTED}"
    hidden: tuple[str, ...] = ("Verdict", "p") if all(contrast.p_value is None for contrast in contrasts) else ()
    hidden += ("Classifier",) if len(kinds) == 1 else ()
    return Table("pairs", caption, header, rows, source_of([s.run for pair in pairs for s in pair]), hidden)


def _column_title(name: str) -> str:
    bare = name.removeprefix("the ")
    return name if bare == name else capitalised(bare)


def on_more_data(systems: Sequence[System]) -> list[Result]:
    """The answer of each learning curve."""
    return [*on_more_speakers(systems), *_on_more_minutes(systems)]


def _on_more_minutes(systems: Sequence[System]) -> list[Result]:
    """For each learning curve over minutes: what its last step gave, and a guess at what as much again would."""
    results = []
    for name, line in lines_along(systems, (TRAIN_MINUTES,)).items():
        line = sorted(line, key=lambda system: system.values[TRAIN_MINUTES])
        if len(line) < 2 or line[-2].tests != line[-1].tests:
            continue
        (before, now), measure = (system.values[TRAIN_MINUTES] for system in line[-2:]), line[-1].run.measure
        (step,) = comparison.contrasts([line[-1].tally, line[-2].tally], [(0, 1)])
        text = f"Going from {before:g} to {now:g} minutes of training speech gave {difference_text(step, measure)}."
        text += still_possible(step)
        if step.significant and step.difference < 0 and line[-1].tally.rate > 0:
            # Errors fall about as a power of the data, so each doubling takes off the same share of them.
            power = math.log(line[-1].tally.rate / line[-2].tally.rate) / math.log(now / before)
            doubled, fourfold = (percent(measure.of_errors(line[-1].tally.rate * k**power)) for k in (2, 4))
            verdict = (
                f"More transcripts should help. If the curve goes on so, which is a guess, {now:.0f} more minutes "
                f"would take the {measure.phrase} from {percent(line[-1].score[0])} to {doubled}, and {3 * now:.0f} "
                f"more to {fourfold}."
            )
        elif step.significant and step.difference > 0:
            verdict = "More transcripts made the result worse. Check them with asrexp check."
        else:
            verdict = "This test cannot show whether more transcripts would help."
        opening = f"{capitalised(name)}: " if name else ""
        results.append(Result(f"{opening}{verdict} {text}", gist=f"{opening}{verdict.partition('. ')[0].rstrip('.')}."))
    return results


def on_more_speakers(systems: Sequence[System]) -> list[Result]:
    """For each learning curve, say whether more training speakers would help, judging by its last doubling."""
    results = []
    for name, line in lines_along(systems, (TRAIN_SPEAKERS,)).items():
        *fewer, most = sorted(line, key=lambda system: system.values[TRAIN_SPEAKERS])
        n = most.values[TRAIN_SPEAKERS]
        half = min(fewer, key=lambda system: abs(system.values[TRAIN_SPEAKERS] - (n + 1) // 2), default=None)
        if not half or half.tests != most.tests:
            continue
        (step,) = comparison.contrasts([most.tally, half.tally], [(0, 1)])
        if step.significant and step.difference < 0:
            verdict = "The curve is still rising, so more speakers should help."
        elif most.tally.rate == half.tally.rate == 0:
            verdict = "No errors are left, so this test is too easy to show a gain from more speakers."
        elif step.significant:
            verdict = "More speakers made the result worse. Check their recordings and labels."
        else:
            verdict = "More speakers made no difference that this test could show."
        before = half.values[TRAIN_SPEAKERS]
        doubling = f"The last doubling{'' if n == 2 * before else ' or so'}, from {before} to {n} training speakers"
        opening = f"{capitalised(name)}: " if name else ""
        text = f"{doubling}, gave {difference_text(step, most.run.measure)}.{still_possible(step)}"
        results.append(Result(f"{opening}{verdict} {text}", gist=f"{opening}{verdict}"))
    return results
