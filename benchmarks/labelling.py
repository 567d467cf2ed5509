"""How well `asrexp label` does on takes and corpora that are built from recordings whose words are known.

    python benchmarks/labelling.py CORPORA_FOLDER [list] [examples] [review] [lithuanian] [hour] [KEY=VALUE ...]

The takes are spliced from single words, and their coughs are synthetic. Only the Lithuanian ones are real.
"""

import contextlib
import csv
import io
import os
import resource
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import soundfile

from asrexp.audio.words import word_span
from asrexp.cli.main import main as asrexp
from asrexp.corpus import Source, audio_of

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))
from tests.labelling.takes import named_rightly, spliced_take

KEYS = [argument for argument in sys.argv[2:] if "=" in argument]


def label(*arguments: object) -> list[dict[str, str]]:
    with contextlib.redirect_stdout(io.StringIO()):
        assert not asrexp(["label", *map(str, arguments), *KEYS, "-o", "out.csv"])
    return list(csv.DictReader(open("out.csv", encoding="utf-8-sig")))


def arabic(corpora: Path) -> object:
    return Source(path=str(corpora / "arabic-words"), pattern="{label}/{speaker}_NO_{take}").load()


def read_list(corpora: Path, n_speakers: int = 6, repeats: int = 1) -> str:
    corpus, rng, truth = arabic(corpora), np.random.default_rng(0), {}
    Path("takes").mkdir()
    for k, speaker in enumerate((corpus.speakers[::-1] * repeats)[:n_speakers]):
        said = {
            r.label: (audio := audio_of(r)).cut(*word_span(audio)).samples
            for r in corpus.recordings
            if r.speaker == speaker
        }
        samples, truth[f"takes/s{k}.wav"] = spliced_take(rng, said, 16000)
        soundfile.write(f"takes/s{k}.wav", samples, 16000)
    minutes = sum(soundfile.info(path).duration for path in truth) / 60
    start = time.perf_counter()
    share = named_rightly(label("takes", "--words", ",".join(corpus.words)), truth)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    seconds = time.perf_counter() - start
    return f"{share:.1%} of words cut and named rightly; {minutes:.0f} min of audio in {seconds:.0f} s, {peak:.0f} MB"


def examples(corpora: Path) -> str:
    corpus, rng, truth = arabic(corpora), np.random.default_rng(0), {}
    words = rng.permutation(corpus.words)
    Path("clips").mkdir()
    for rank, word in enumerate(words):
        first, *others = [r for r in corpus.recordings if r.label == word]
        if taught := rank < 36:
            os.makedirs(f"examples/{word}")
            os.symlink(first.path, f"examples/{word}/1.flac")
        for r in rng.permutation(others)[: max(round(29 / (1 + rank / 4)), 3) if taught else 5]:
            truth[path := f"clips/{len(truth)}.flac"] = word if taught else ""
            os.symlink(r.path, path)
    rows = label("clips", "--examples", "examples", "corpus.pattern={label}/*")
    words_right, others_right = (
        [row["label"] == truth[row["path"]] for row in rows if bool(truth[row["path"]]) == kind]
        for kind in (True, False)
    )
    others = f"{sum(others_right)} of {len(others_right)} other words left unlabelled"
    return f"{np.mean(words_right):.1%} of {len(words_right)} named rightly; {others}"


def review(corpora: Path) -> str:
    rng, lines = np.random.default_rng(0), ["path,label"]
    for k, file in enumerate(rng.permutation(sorted((corpora / "fsdd").glob("*.wav")))[:1000]):
        lines.append(f"{file},{(int(file.name[0]) + (rng.integers(1, 10) if k < 10 else 0)) % 10}")
    Path("corpus.csv").write_text("\n".join(lines))
    doubted = [bool(row["suggestion"]) for row in label("corpus.csv")]
    return f"{sum(doubted[:10])} of 10 planted labels found, with {sum(doubted[10:])} false alarms"


def lithuanian(corpora: Path) -> str:
    takes, truth = corpora / "lithuanian-takes", {}
    for path in takes.glob("*.flac"):
        lines = [line.split("\t") for line in path.with_suffix(".txt").read_text().splitlines()]
        truth[os.path.relpath(path)] = [(float(start), float(end), word.strip()) for start, end, word in lines]
    words = [word for _, _, word in max(truth.values(), key=len)]
    return f"{named_rightly(label(takes, '--words', ','.join(words)), truth):.1%} of words cut and named rightly"


TESTS = {"list": read_list, "examples": examples, "review": review, "lithuanian": lithuanian}
TESTS["hour"] = lambda corpora: read_list(corpora, 62, 3)

if __name__ == "__main__":
    folder = Path(sys.argv[1]).resolve()
    for name in [argument for argument in sys.argv[2:] if argument in TESTS] or TESTS:
        with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
            print(f"{name}: {TESTS[name](folder)}", flush=True)
