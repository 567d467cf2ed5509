"""The tables that an examiner asks for: the settings, the corpus, each speaker, and states by Gaussians."""

from collections.abc import Sequence

from asrexp.base.prose import distinct, span
from asrexp.base.settings import as_typed
from asrexp.base.text import natural_order
from asrexp.evaluation import metrics
from asrexp.evaluation.results import Run, flattened
from asrexp.report.pages.provenance import source_of
from asrexp.report.render.tables import Table, percent
from asrexp.report.study import System, lines_along, scope_of
from asrexp.report.wording import GAUSSIANS, STATES
from asrexp.tasks import ACCURACY

_MOST_COLUMNS = 4  # systems side by side on a page


def settings_table(runs: Sequence[Run]) -> Table:
    """Every key with its value and what it came to. In a sweep, a value that only some points have says which."""
    settings = [_settings(run) for run in runs]
    rows = []
    for key in sorted({key: 0 for config in settings for key in config}, key=lambda key: _place(key, settings)):
        by_value: dict[str, list[Run]] = {}
        for run, config in zip(runs, settings):
            if key in config:
                by_value.setdefault(as_typed(config[key]), []).append(run)
        for value, members in by_value.items():
            used = distinct(v for run in members for v in run.record.get("used", {}).get(key, []))
            came_to = _as_used(used) if used and _as_used(used) != value else "the same"
            rows.append([key, value, came_to, "all" if len(members) == len(runs) else scope_of(members, runs)])
    caption = "Every setting, and what it came to in the tested models."
    if any(GAUSSIANS in run.record.get("used", {}) for run in runs):
        caption += " For Gaussians that is their mean number in a mixture."
    source = source_of(runs)
    return Table("settings", caption, ["Key", "Value", "As used", "Runs"], rows, source, ("Runs",) * (len(runs) == 1))


def _as_used(values: Sequence[object]) -> str:
    if len(values) > 1:
        return span(values)
    return "not used" if values[0] is None else as_typed(values[0])


def _settings(run: Run) -> dict[str, object]:
    versions = {f"version.{library}": version for library, version in run.record["versions"].items()}
    config = {key: value for key, value in flattened(run.config).items() if key not in run.bookkeeping}
    return config | {"corpus.fingerprint": run.record["corpus"]["fingerprint"]} | versions


def _place(key: str, settings: Sequence[dict[str, object]]) -> int:
    """The place of a key's group in the first config, so that each group's keys stay together."""
    groups = [name.partition(".")[0] for name in settings[0]]
    group = key.partition(".")[0]
    return groups.index(group) if group in groups else len(groups)


def corpus_table(runs: Sequence[Run]) -> Table:
    """The size of each corpus and of the parts of its own split, and what was left out."""
    rows = []
    corpora = {run.record["corpus"]["fingerprint"]: run.record["corpus"] for run in runs}
    for corpus in corpora.values():
        name = corpus["name"]
        if "parts" not in corpus:
            sizes = corpus["n_speakers"] or "unknown", len(corpus["words"]), corpus["n_recordings"]
            rows.append([name, "all", *map(str, sizes), "–"])
        for part, size in corpus.get("parts", {}).items():
            sizes = size["speakers"] or "unknown", size["words"], size["recordings"]
            rows.append([name, part, *map(str, sizes), f"{size['seconds'] / 60:.1f}"])
        left_out = {
            "unusable": corpus["skipped"],
            "duplicates": corpus["duplicates"],
            "other files or entries": corpus.get("left_out", []),
        }
        rows += [[name, f"left out: {kind}", "–", "–", str(len(items)), "–"] for kind, items in left_out.items()]
    header = ["Corpus", "Part", "Speakers", "Words", "Recordings", "Minutes"]
    hidden = ("Corpus",) * (len(corpora) == 1)
    return Table("corpus", "The corpus, and what was left out of it.", header, rows, source_of(runs), hidden)


def speaker_table(run: Run, caption: str = "Results for each test speaker.") -> Table:
    """Each test speaker's tests and accuracy, and the task's other measures."""
    others = [measure for measure in run.task.measures if measure != ACCURACY]
    rows = [
        [str(speaker) or "(unknown)", str(int(n)), str(int(errors)), percent(1 - errors / n)]
        for speaker, errors, n in zip(*metrics.errors_by(run.predictions, "speaker"))
    ]
    for measure in others:
        _, errors, totals = metrics.errors_by(run.predictions, "speaker", measure)
        for row, rate in zip(rows, errors / totals):
            row.append(percent(measure.of_errors(rate)))
    rows.sort(key=lambda row: natural_order(row[0]))
    header = ["Speaker", "Tests", "Errors", "Accuracy", *(measure.title for measure in others)]
    return Table("by_speaker", caption, header, rows, source_of([run]))


def speakers_by_system(rankings: Sequence[Sequence[System]]) -> Table:
    """Each test speaker's figure under each system. If there are many, all but the best are only in the CSV file."""
    systems = [system for ranking in rankings for system in ranking]
    columns = []
    for system in systems:
        predictions = [p for run in system.runs for p in run.predictions]
        speakers, errors, totals = metrics.errors_by(predictions, "speaker", system.run.measure)
        shares = map(system.run.measure.of_errors, errors / totals)
        columns.append({str(speaker) or "(unknown)": percent(share) for speaker, share in zip(speakers, shares)})
    names = sorted({name for column in columns for name in column}, key=natural_order)
    rows = [[name, *(column.get(name, "–") for column in columns)] for name in names]
    by_rank = sorted((rank, k) for k, rank in enumerate(r for ranking in rankings for r in range(len(ranking))))
    hidden = [systems[k].label for _, k in by_rank[_MOST_COLUMNS:]]
    caption = f"{systems[0].run.measure.title} for each test speaker."
    if hidden:
        caption += f" The CSV file has all {len(systems)} systems."
    header = ["Speaker", *(system.label for system in systems)]
    return Table("by_speaker", caption, header, rows, source_of([system.run for system in systems]), hidden)


def states_by_gaussians(systems: Sequence[System]) -> list[Table]:
    """The table of states by Gaussians, if both were swept."""
    if not (panels := lines_along(systems, (STATES, GAUSSIANS))):
        return []
    sizes = distinct(system.values[GAUSSIANS] for panel in panels.values() for system in panel)
    rows = []
    for name, panel in panels.items():
        cells = {(system.values[STATES], system.values[GAUSSIANS]): _grid_cell(system) for system in panel}
        for n_states in distinct(n for n, _ in cells):
            rows.append([name or "–", str(n_states), *(cells.get((n_states, size), "–") for size in sizes)])
    caption = (
        f"{systems[0].run.measure.title} by states and by the Gaussians allowed in a state. In brackets is the "
        "mean number that a trained state had, where that is fewer."
    )
    header = ["System", "States", *(f"{size} Gaussian{'s' * (size > 1)}" for size in sizes)]
    return [Table("states_gaussians", caption, header, rows, source_of([system.run for system in systems]))]


def _grid_cell(system: System) -> str:
    mean = system.mean_gaussians
    fewer = mean is not None and round(mean, 1) < system.values[GAUSSIANS]
    return percent(system.score[0]) + (f" ({mean:.1f})" if fewer else "")
