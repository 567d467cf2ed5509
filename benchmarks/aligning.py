"""How near `asrexp align` comes to phoneticians' times, what it costs, and how it copes with long and wrong texts.

    python benchmarks/aligning.py CORPORA_FOLDER [boundaries] [mfa] [long] [hours] [wrong]

The Montreal Forced Aligner is run if `mfa` is on the path. Settings were chosen on every other speaker of timit-sample,
the first half. Linux only.
"""

import argparse
import csv
import os
import resource
import shutil
import subprocess
import tempfile
from collections.abc import Callable
from pathlib import Path

import numpy as np
import soundfile
from long_sound import RATE, write_joined, write_manifest
from measuring import measured
from praatio import textgrid

from asrexp.corpus import Source, audio_of
from asrexp.corpus.recordings import Recording

Times = dict[str, np.ndarray]  # for each recording's name, the start and end of each word or phone


def rows_of(path: Path) -> list[dict[str, str]]:
    with open(path, encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def true_times(path: Path) -> Times:
    spans: dict[str, list[tuple[float, float]]] = {}
    for row in rows_of(path):
        spans.setdefault(Path(row["path"]).stem, []).append((float(row["start"]), float(row["end"])))
    return {name: np.array(own) for name, own in spans.items()}


def found_times(folder: Path, tier: str) -> Times:
    grids = {path.stem: textgrid.openTextgrid(str(path), False) for path in folder.rglob("*.TextGrid")}
    return {
        name: np.reshape([entry[:2] for entry in grid.getTier(tier).entries], (-1, 2)) for name, grid in grids.items()
    }


def within(errors: np.ndarray, seconds: float) -> str:
    return f"{100 * np.mean(errors <= seconds + 1e-9):.1f}"


def word_errors(found: Times, true: Times, names: list[str]) -> np.ndarray:
    """The error of every start and end. Those of a sentence that was not aligned are infinite."""
    whole = {name: len(found.get(name, [])) == len(true[name]) for name in names}
    return np.concatenate([np.abs(found[n] - true[n]) if whole[n] else true[n] + np.inf for n in names]).ravel()


def cpu_seconds(run: Callable[[], object]) -> float:
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    run()
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def report(name: str, folder: Path, timit: Path, recordings: list[Recording], seconds: float) -> None:
    words, phones = found_times(folder, "words"), found_times(folder, "phones")
    true_words, true_phones = true_times(timit / "true_words.csv"), true_times(timit / "true_phones.csv")
    speakers = sorted({r.speaker for r in recordings})
    print(f"{name}, {seconds:.0f} s of CPU. Words within 20 ms; within 50 ms; phone starts within 20 ms:")
    for half, chosen in (("first half", speakers[::2]), ("other half", speakers[1::2]), ("all", speakers)):
        names = [r.path.stem for r in recordings if r.speaker in chosen]
        errors = word_errors(words, true_words, names)
        starts = [np.abs(phones[n][:, :1] - true_phones[n][:, 0]).min(axis=1) for n in names if n in phones]
        print(f"  {half}: {within(errors, 0.02)}; {within(errors, 0.05)}; {within(np.concatenate(starts), 0.02)}")


def boundaries(timit: Path, recordings: list[Recording], scratch: Path) -> None:
    lexicon = ["--lexicon", timit / "lexicon.txt"]
    ways = {"With the lexicon": lexicon, "By letters": [], "Without Whisper": [*lexicon, "frontend=default"]}
    for name, options in ways.items():
        arguments = "align", timit / "manifest.csv", "-o", scratch / name, *options
        report(name, scratch / name, timit, recordings, cpu_seconds(lambda arguments=arguments: measured(*arguments)))


def mfa(timit: Path, recordings: list[Recording], scratch: Path) -> None:
    if not shutil.which("mfa"):
        return
    for r in recordings:
        (folder := scratch / "for_mfa" / r.speaker).mkdir(parents=True, exist_ok=True)
        soundfile.write(folder / f"{r.path.stem}.wav", audio_of(r).resampled(RATE).samples, RATE)
        (folder / f"{r.path.stem}.lab").write_text(r.label, encoding="utf-8")
    entries = (line.split(maxsplit=1) for line in (timit / "lexicon.txt").read_text(encoding="utf-8").splitlines())
    (scratch / "mfa.dict").write_text("".join(f"{word}\t{phones}\n" for word, phones in entries), encoding="utf-8")
    command = ["mfa", "train", scratch / "for_mfa", scratch / "mfa.dict", scratch / "mfa.zip", "--quiet"]
    command += ["--output_directory", scratch / "mfa"]
    environment = os.environ | {"MFA_ROOT_DIR": str(scratch / "mfa_root")}
    seconds = cpu_seconds(lambda: subprocess.run(command, env=environment, check=True))
    report("Montreal Forced Aligner", scratch / "mfa", timit, recordings, seconds)


def story(timit: Path, recordings: list[Recording], scratch: Path, minutes: int, untold: list[Recording]) -> None:
    """The sentences over and over in new orders, as the only file. It opens with speech that its text lacks."""
    rng = np.random.default_rng(0)
    order = [recordings[k] for _ in range(minutes) for k in rng.permutation(len(recordings))]
    order = order[: 1 + np.searchsorted(np.cumsum([r.seconds for r in order]), 60 * minutes)]
    (folder := scratch / f"story{minutes}").mkdir()
    write_joined(folder / "story.wav", [*untold, *order])
    (folder / "story.txt").write_text("\n".join(r.label for r in order), encoding="utf-8")
    seconds, megabytes = measured(
        "align", folder, "-o", out := scratch / f"out{minutes}", "--lexicon", timit / "lexicon.txt"
    )
    true, words = true_times(timit / "true_words.csv"), found_times(out, "words")["story"]
    offsets = np.cumsum([sum(r.seconds for r in untold), *(r.seconds for r in order)])
    expected = np.concatenate([true[r.path.stem] + offset for r, offset in zip(order, offsets)])
    # Words are paired in order, so those of a line that got no times must be left out of the pairing.
    lines = [
        entry.label for entry in textgrid.openTextgrid(str(out / "story.TextGrid"), False).getTier("sentences").entries
    ]
    placed = []
    for r in order:
        placed += [is_next := lines[:1] == [r.label]] * len(true[r.path.stem])
        lines = lines[is_next:]
    errors = np.full(expected.shape, np.inf)
    errors[placed] = np.abs(words - expected[placed])
    shares = f"{within(errors, 0.02)}; {within(errors, 0.05)}"
    print(f"{minutes} minutes as one file: {shares}; {seconds:.0f} s; {megabytes:.0f} MB")


def long(timit: Path, recordings: list[Recording], scratch: Path) -> None:
    story(timit, recordings[10:], scratch, 20, untold=recordings[:10])


def hours(timit: Path, recordings: list[Recording], scratch: Path) -> None:
    story(timit, recordings[10:], scratch, 120, untold=recordings[:10])


def wrong(timit: Path, _: list[Recording], scratch: Path) -> None:
    """Every twentieth sentence gets the text that is nearest its own in length."""
    for name in ("timit-sample", "gronings", "cherokee-sentences", "berom"):
        recordings = Source(path=str(timit.parent / name)).load().recordings
        texts = [r.label for r in recordings]
        for k in (changed := range(7, len(texts), 20)):
            own = set(texts[k].split())
            others = [r.label for r in recordings if 2 * len(own & set(r.label.split())) < len(own)]
            texts[k] = others[np.argmin([abs(len(text) - len(texts[k])) for text in others])]
        write_manifest(scratch / "wrong.csv", [[r.path, text, r.speaker, ""] for r, text in zip(recordings, texts)])
        measured(
            "align", scratch / "wrong.csv", "-o", scratch / name, "corpus.plain_text=true", stderr=subprocess.DEVNULL
        )
        rows, names = rows_of(scratch / name / "fit.csv"), {recordings[k].path.name for k in changed}
        is_wrong = np.array([Path(row["path"]).name in names for row in rows])
        named = np.array([bool(row["guess"]) for row in rows])
        print(
            f"{name}: of {len(names)} wrong texts, {is_wrong[: round(0.06 * len(rows))].sum()} are in the worst 6% and "
            f"{(named & is_wrong).sum()} are named. So are {(named & ~is_wrong).sum()} of {(~is_wrong).sum()} others."
        )


if __name__ == "__main__":
    parts = {part.__name__: part for part in (boundaries, mfa, long, hours, wrong)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("corpora", type=Path)
    parser.add_argument("parts", nargs="*")
    options = parser.parse_args()
    timit = options.corpora.resolve() / "timit-sample"
    with tempfile.TemporaryDirectory() as scratch:
        for name in options.parts or parts:
            parts[name](timit, list(Source(path=str(timit / "manifest.csv")).load().recordings), Path(scratch))
