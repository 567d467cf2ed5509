"""How well `asrexp label` does on takes and corpora that are built from recordings whose words are known.

    python benchmarks/labelling.py CORPORA_FOLDER [list] [prompts] [two_notes] [cherokee] ... [KEY=VALUE ...]

The takes are spliced from single words, and their coughs are synthetic. Only the Lithuanian and Cherokee ones are
real. `TESTS` has all the names. Name `eight_hours` alone, since its figure is the process's peak memory.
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


def said_by(corpus: object, speaker: str) -> dict[str, np.ndarray]:
    sounds = {r.label: audio_of(r) for r in corpus.recordings if r.speaker == speaker}
    return {word: audio.cut(*word_span(audio)).samples for word, audio in sounds.items()}


def prompts(corpora: Path) -> str:
    """Six people say ten words, each after another voice has said some other word."""
    corpus, rng, truth = arabic(corpora), np.random.default_rng(0), {}
    words, glosses, asker = corpus.words[:10], corpus.words[20:30], said_by(corpus, corpus.speakers[0])
    Path("takes").mkdir()
    for k, speaker in enumerate(corpus.speakers[-6:]):
        said = asker | {word: samples for word, samples in said_by(corpus, speaker).items() if word in words}
        in_turn = {word: said[word] for pair in zip(glosses, words) for word in pair}
        samples, spans = spliced_take(rng, in_turn, 16000, slips=0)
        soundfile.write(f"takes/s{k}.wav", samples, 16000)
        truth[f"takes/s{k}.wav"] = spans[1::2]
    return f"{named_rightly(label('takes', '--words', ','.join(words), '--each', 'prompt,word'), truth):.1%}"


def two_notes(corpora: Path) -> str:
    """Four people each send a list of ten words in two files."""
    corpus, rng, truth = arabic(corpora), np.random.default_rng(0), {}
    words = corpus.words[:10]
    Path("takes").mkdir()
    for name, speaker in zip("abcd", corpus.speakers[::-1]):
        said = said_by(corpus, speaker)
        for note, half in enumerate([words[:5], words[5:]], 1):
            path = f"takes/{name}_{note}.wav"
            samples, truth[path] = spliced_take(rng, {word: said[word] for word in half}, 16000, slips=0)
            soundfile.write(path, samples, 16000)
    return f"{named_rightly(label('takes', '--words', ','.join(words), 'corpus.pattern={speaker}_{take}'), truth):.1%}"


def cherokee(corpora: Path) -> str:
    folder = corpora / "cherokee-list"
    with open(folder / "truth.csv", encoding="utf-8") as file:
        spans = [(float(row["start"]), float(row["end"]), row["label"]) for row in csv.DictReader(file)]
    rows = label(folder / "take.mp3", "--words", folder / "words.txt", "--each", "prompt,word,word")
    return f"{named_rightly(rows, {os.path.relpath(folder / 'take.mp3'): spans}) * len(spans):.0f} of {len(spans)}"


def eight_hours(corpora: Path) -> str:
    """A recorder that was left on, with a word every six seconds."""
    corpus, rng = arabic(corpora), np.random.default_rng(0)
    said = said_by(corpus, corpus.speakers[-1])
    with soundfile.SoundFile("take.wav", "w", 16000, 1) as file:
        for _ in range(8 * 60 - 1):
            minute = rng.normal(0, 3e-4, 60 * 16000)
            for k, word in enumerate(rng.choice(corpus.words, 10)):
                minute[k * 96000 : k * 96000 + len(said[word])] += said[word]
            file.write(minute)
    start = time.perf_counter()
    rows = label("take.wav", "--words", ",".join(corpus.words))
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    return f"{len(rows):,} clips in {time.perf_counter() - start:.0f} s, {peak:.0f} MB"


def read_list(corpora: Path, n_speakers: int = 6, repeats: int = 1) -> str:
    corpus, rng, truth = arabic(corpora), np.random.default_rng(0), {}
    Path("takes").mkdir()
    for k, speaker in enumerate((corpus.speakers[::-1] * repeats)[:n_speakers]):
        samples, truth[f"takes/s{k}.wav"] = spliced_take(rng, said_by(corpus, speaker), 16000)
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


TESTS = {test.__name__: test for test in (prompts, two_notes, cherokee, lithuanian, examples, review)}
TESTS |= {"list": read_list, "hour": lambda corpora: read_list(corpora, 62, 3), "eight_hours": eight_hours}

if __name__ == "__main__":
    folder = Path(sys.argv[1]).resolve()
    for name in [argument for argument in sys.argv[2:] if argument in TESTS] or TESTS:
        with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
            print(f"{name}: {TESTS[name](folder)}", flush=True)
