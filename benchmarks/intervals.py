"""Do the intervals and tests hold? By simulation against a known truth, and on recorded speech.

    python benchmarks/intervals.py [ARABIC_WORDS_FOLDER]

tests/evaluation/simulation.py describes the simulated experiments.
"""

import itertools
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from dataclasses import fields
from functools import partial
from pathlib import Path

import numpy as np

from asrexp.base.threads import progress
from asrexp.cli.main import main as asrexp
from asrexp.evaluation import metrics, statistics
from asrexp.evaluation.tally import Tally
from asrexp.report.render.tables import Table
from asrexp.store.folder import read_run

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))
from tests.evaluation import simulation

SPEAKERS, ACCURACIES = (2, 3, 5, 10, 30), (0.6, 0.9, 0.97, 0.995)


def show(caption: str, header: list[str], rows: list[list[str]]) -> None:
    print(Table("", caption, header, rows).markdown(), flush=True)


def interval_job(job: tuple[str, float, int, float], unequal: bool) -> np.ndarray:
    protocol, accuracy, n_speakers, spread = job
    return simulation.intervals(protocol, accuracy, n_speakers, 1000, spread=spread, unequal=unequal)


def sweep_job(job: tuple[str, tuple[float, ...], int], unequal: bool) -> np.ndarray:
    return simulation.sweeps(*job, n_trials=500 if len(job[1]) <= 8 else 100, unequal=unequal)


def family_job(job: tuple[str, tuple[float, ...], bool]) -> np.ndarray:
    protocol, accuracies, unequal = job
    return simulation.families(protocol, accuracies, 6, 1000 if len(accuracies) == 2 else 400, unequal=unequal)


def six_speakers(pool: ProcessPoolExecutor) -> None:
    designs = [(0.9, 0.9), (0.9, 0.8), (0.9, 0.6), (0.99, 0.95), (0.9,) * 3 + (0.8,) * 3]
    rows = []
    for unequal in (False, True):
        jobs = list(itertools.product(("speakers", "kfold", "shots"), designs, [unequal]))
        coverage, disagreements, _ = np.transpose(list(pool.map(family_job, jobs)))
        shares = coverage.min(), np.median(coverage), disagreements.max()
        rows.append(["unequal" if unequal else "equal", *(f"{share:.1%}" for share in shares)])
    header = ["Numbers of recordings", "Least coverage", "Median coverage", "Verdicts that disagree"]
    show("Six speakers: how often all the intervals of a table's differences hold together.", header, rows)


def simulated(pool: ProcessPoolExecutor, unequal: bool) -> None:
    print(f"Speakers with {'unequal' if unequal else 'equal'} numbers of recordings.\n")
    designs_of_runs = [("speakers", 0.5), ("speakers", 1.5), *((protocol, 1.0) for protocol in simulation.PROTOCOLS)]
    jobs = [(protocol, a, n, spread) for protocol, spread in designs_of_runs for a in ACCURACIES for n in SPEAKERS]
    measured = dict(zip(jobs, progress(pool.map(partial(interval_job, unequal=unequal), jobs), "Intervals", len(jobs))))
    rows = []
    for protocol, spread in designs_of_runs:
        least = [min(measured[protocol, accuracy, n, spread][0] for accuracy in ACCURACIES) for n in SPEAKERS]
        widths = [measured[protocol, 0.9, n, spread][1] for n in SPEAKERS]
        rows.append([protocol, f"{spread:g}", *(f"{c:.1%} ({100 * w:.0f})" for c, w in zip(least, widths))])
    show("Least coverage (and width at 90%), by speakers.", ["Protocol", "Spread", *map(str, SPEAKERS)], rows)

    designs = [(k * (accuracy,)) for k, accuracy in ((2, 0.6), (2, 0.9), (2, 0.995), (8, 0.9), (40, 0.9))]
    designs += [(0.9, 0.8), (0.9,) * 4 + (0.8,) * 4]
    sweeps = list(itertools.product(("speakers", "kfold", "shots", "shots within"), designs, (6, 10, 30)))
    results = dict(zip(sweeps, progress(pool.map(partial(sweep_job, unequal=unequal), sweeps), "Sweeps", len(sweeps))))
    rows = []
    for protocol in ("speakers", "kfold", "shots", "shots within"):
        own = np.array([value for job, value in results.items() if job[0] == protocol])
        powers = [f"{results[protocol, design, n][1]:.0%}" for design in designs[-2:] for n in (6, 10, 30)]
        width, many = results[protocol, (0.9, 0.8), 10][3], results[protocol, designs[4], 10]
        optimism = [f"{100 * value:+.1f}" for value in many[4:]]
        rows.append(
            [protocol, f"{own[:, 0].max():.1%}", f"{own[:, 2].min():.1%}", f"{100 * width:.0f}", *powers, *optimism]
        )
    header = ["Protocol", "False alarms", "Coverage", "Width", *(f"Power {k}/{n}" for k in (2, 8) for n in (6, 10, 30))]
    caption = "Sweeps: the worst case; power for 90% against 80%, by points/speakers; the best of 40, and corrected."
    show(caption, [*header, "Optimism", "Corrected"], rows)


def recorded(folder: Path) -> None:
    """The truth is the accuracy on all 30 speakers. Drawing with replacement makes them a population."""
    rng, rows = np.random.default_rng(0), []
    for keys in ([], ["frontend=pretrained"], ["noise.test_snr=10"]):
        with tempfile.TemporaryDirectory() as runs:
            asrexp([f"corpus.path={folder}", f"runs_dir={runs}", "tracking.enabled=false", *keys])
            tally = metrics.run_tally(read_run(next(Path(runs).glob("*arabic*"))))
        own = [np.flatnonzero(tally.unit == name) for name in tally.by_unit.names]
        cells = []
        for n in (3, 5, 10):
            bounds = []
            for _ in range(2000):
                drawn = [own[k] for k in rng.integers(len(own), size=n)]
                unit, rows_drawn = np.repeat(np.arange(n), list(map(len, drawn))), np.concatenate(drawn)
                outcomes = (vars(tally)[field.name][rows_drawn] for field in fields(Tally)[2:])
                bounds.append(statistics.rate_interval(Tally(unit, np.arange(len(unit)), *outcomes)))
            low, high = np.array(bounds).T
            cells.append(f"{np.mean((low <= tally.rate) & (tally.rate <= high)):.1%} ({100 * np.mean(high - low):.0f})")
        rows.append([" ".join(keys) or "MFCC", f"{1 - tally.rate:.1%}", *cells])
    show("Coverage (and width) on recorded speech, by test speakers.", ["Run", "Accuracy", "3", "5", "10"], rows)


if __name__ == "__main__":
    with ProcessPoolExecutor() as workers:
        six_speakers(workers)
        simulated(workers, unequal=False)
        simulated(workers, unequal=True)
    if len(sys.argv) > 1:
        recorded(Path(sys.argv[1]).resolve())
