import re
import shlex
from collections import Counter

import numpy as np
import pytest
import soundfile
from hypothesis import given
from hypothesis import strategies as st

from asrexp.base.errors import DataError
from asrexp.corpus import Source
from asrexp.corpus.layout import acoustics
from asrexp.corpus.layout.columns import cut_names
from asrexp.frontend.cache import Cache
from asrexp.frontend.encoders import checkpoints
from tests.corpus.layout import random_layouts

WORDS, PEOPLE = {1: "bir", 3: "üç", 5: "beş", 9: "dokuz"}, ["ali", "can", "efe", "nur"]


@pytest.fixture
def lay(tmp_path, again):
    """4 words, 4 speakers and 2 takes under a template. Returns the true word and speaker of each file."""

    def write(template, words=WORDS, people=PEOPLE, sound=None, marks=("", " (2)")):
        truth = {}
        for w, word in words.items():
            for s, speaker in enumerate(people):
                for t in range(2):
                    fields = {
                        "n": 2 * s + t + 1,
                        "id": len(truth),
                        "group": "AB"[w > 4],
                        "u": 2 * w + t,
                        "sex": "mf"[s % 2],
                        "town": ["north", "south"][s % 2],
                        "side": ["TrainData", "test_set"][s % 2],
                        "pair": s // 2 + 1,
                        "Word": word.title().replace("Ü", "U"),
                        "letter": "ab"[t],
                        "second": marks[t],
                    }
                    path = (
                        tmp_path / "c" / f"{template.format(word=word, speaker=speaker, w=w, s=s, t=t, **fields)}.wav"
                    )
                    path.parent.mkdir(parents=True, exist_ok=True)
                    soundfile.write(path, (sound or again)(w, 4 * s, t), 8000, "FLOAT")
                    truth[path] = word, speaker
        return truth

    return write


def load(tmp_path, **keys):
    return Source(path=str(tmp_path / "c"), **keys).load()


@pytest.mark.parametrize(
    "template, pattern, words, speakers",
    [
        ("spk{s}/spk{s}-0{w}-0{t}", "{speaker}/{speaker}-{label}-{take}", "01 03 05 09", "spk0 spk1 spk2 spk3"),
        ("{speaker}_{word}_{t}", "{speaker}_{label}_{take}", None, None),
        ("{group}/{word}_{n}", "{label}_{take}", None, ""),
        ("{word}{n}", "{label}{take}", None, ""),
        ("{word}{t}_{speaker}", "{label}{take}_{speaker}", None, None),
        ("{word}-t{t}_{s}", "{label}-{take}_{speaker}", None, "0 1 2 3"),
        ("{word}_{speaker}/{t}", "{label}_{speaker}/{take}", None, None),
        ("{word}_{t}_{s}", "{label}_{take}_{speaker}", None, "0 1 2 3"),
        ("{sex}/{speaker}/{word} ({t})", "{speaker}/{label} ({take})", None, None),
        ("S{s}W{w}T{t}", "S{speaker}W{label}T{take}", "1 3 5 9", "0 1 2 3"),
        ("dataset/{word}/{speaker}_NO_{t}", "{label}/{speaker}_NO_{take}", None, None),
        ("{t}/LL-Q256 (tur)-{speaker}-{word}", "LL-Q*)-{speaker}-{label}", None, None),
        ("{word}/{word} ({n})", "{label}/*", None, ""),
        ("{speaker}{Word}{t}", "{speaker}{label}{take}", "Bir Uç Beş Dokuz", None),
        ("{sex}/spk{pair}/{word}_{t}", "{group}/{speaker}/{label}_{take}", None, "m/spk1 f/spk1 m/spk2 f/spk2"),
    ],
)
def test_the_layout_is_inferred_and_typing_its_pattern_gives_the_same(
    lay, tmp_path, template, pattern, words, speakers
):
    truth, corpus = lay(template), load(tmp_path)
    assert corpus.layout.startswith(f"corpus.pattern={pattern}, with 4 words (") and len(corpus.recordings) == 32
    word_of = dict(zip(WORDS.values(), words.split() if words else WORDS.values()))
    speaker_of = dict(zip(PEOPLE, PEOPLE if speakers is None else speakers.split() or [""] * 4))
    assert all(
        (r.label, r.speaker) == (word_of[truth[r.path][0]], speaker_of[truth[r.path][1]]) for r in corpus.recordings
    )
    assert load(tmp_path, pattern=pattern).recordings == corpus.recordings
    assert not [finding for finding in corpus.warnings if finding.level == "caveat"]


@pytest.mark.parametrize("template", ["{word}/{speaker}{second}", "{speaker}_{word}{second}"])
@pytest.mark.parametrize("mark", [" (2)", " - Copy", " copy 2", "_2", "2"])
def test_a_second_take_with_a_mark_of_its_own_is_no_other_word_or_speaker(lay, tmp_path, template, mark):
    truth, corpus = lay(template, marks=("", mark)), load(tmp_path)
    assert {r.path: (r.label, r.speaker) for r in corpus.recordings} == truth
    assert load(tmp_path, pattern=re.search("=(.*?), with", corpus.layout)[1]).recordings == corpus.recordings


def test_a_given_pattern_that_makes_speakers_of_takes_gets_a_caution(lay, tmp_path):
    lay("{word}_{speaker}{second}", marks=("", "_2"))
    corpus = load(tmp_path, pattern="{label}_{speaker}")
    assert len(corpus.speakers) == 8 and corpus.speakers_in_doubt and "ali and ali_2" in corpus.warnings[0]


def test_a_word_of_two_parts_is_joined(lay, tmp_path):
    words = dict(zip(WORDS, ["fan_on", "fan_off", "lamp_on", "lamp_off"]))
    truth = lay("{speaker}_{word}_{t}", words)
    assert {r.path: (r.label, r.speaker) for r in load(tmp_path).recordings} == truth


def test_between_two_readings_of_the_words_it_stops_and_shows_both(lay, tmp_path):
    lay("{speaker}/{word}{letter}", dict(zip(WORDS, "z123")))
    with pytest.raises(DataError, match="sound like takes of one word") as refusal:
        load(tmp_path)
    shown = re.findall(r"corpus.pattern=(.*), with", str(refusal.value))
    corpus = load(tmp_path, pattern=shown[0])
    assert shown[:2] == ["{speaker}/{label}?", "{speaker}/{label}"]
    assert (len(corpus.words), len(corpus.speakers)) == (4, 4)


def test_speakers_that_are_numbered_anew_in_each_town_are_a_guess(lay, tmp_path):
    lay("{town}/spk{pair}/{word}_{t}")
    corpus = load(tmp_path)
    assert corpus.pattern.endswith("{speaker}/{label}_{take}") and corpus.speakers_guessed


def test_a_guess_is_called_one_everywhere_until_its_pattern_is_given(lay, experiment):
    lay("{speaker}/{word}_{t}")
    guessed = experiment("corpus.path=c")
    assert guessed.metrics["speakers_guessed"] and "over guessed speakers" in guessed.out
    for name in ("report.html", "methods.md", "words.tex"):
        text = (guessed.folder / name).read_text(encoding="utf-8")
        assert "guessed" in text and "not heard" not in text and "No test speaker was heard" not in text
    stated = experiment("corpus.path=c", *shlex.split(re.search("they are right, add (.*)", guessed.out)[1]))
    assert not stated.metrics["speakers_guessed"] and "guess" not in stated.out
    assert stated.run.predictions == guessed.run.predictions


def test_only_inference_may_download_and_without_whisper_it_says_so(lay, tmp_path, monkeypatch, caplog):
    truth, asked = lay("{speaker}/{word}_{t}"), []

    def unavailable(*_, download):
        asked.append(download)
        raise checkpoints.Unavailable

    monkeypatch.setattr(checkpoints, "loaded", unavailable)
    load(tmp_path, pattern="{speaker}/{label}_{take}")
    assert asked and not any(asked) and not caplog.text
    assert {r.path: (r.label, r.speaker) for r in load(tmp_path).recordings} == truth
    assert "the installed network listens" in caplog.text


@pytest.mark.parametrize("other", ["{speaker}_{word}_{t}", "{word}-{speaker}-{t}"])
def test_one_contributor_with_another_habit_adds_no_words(lay, tmp_path, other):
    for path, (word, speaker) in lay("{word}_{speaker}_{t}").items():
        if speaker == "nur":
            path.rename(path.with_stem(other.format(word=word, speaker=speaker, t=path.stem[-1])))
    with pytest.raises(DataError):
        load(tmp_path).check_usable(skip_unusable=False)


def test_split_folders_with_longer_names_and_speakers_numbered_in_each(lay, tmp_path):
    lay("{side}/{word}/s{pair}_{t}")
    corpus = load(tmp_path)
    assert Counter(r.split for r in corpus.recordings) == {"train": 16, "test": 16}
    assert len(corpus.warnings) == 1 and "sound different across the split" in corpus.warnings[0]


def test_a_test_folder_that_is_not_used_as_one_is_named(lay, tmp_path):
    lay("{side}/{word}/{speaker}_{t}")
    (tmp_path / "c/TrainData").rename(tmp_path / "c/egitim")
    (finding,) = load(tmp_path, pattern="{label}/{speaker}_{take}").warnings
    assert finding.level == "caveat" and "test_set may be the corpus's own test set" in finding


@pytest.mark.parametrize(
    "template, speakers",
    [
        ("{speaker}/000{w}-{t}", PEOPLE),
        ("session{t}/x{id}", []),
        ("{sex}/x{id}", []),
        ("day{t}/{speaker}/x{id}", PEOPLE),
    ],
)
def test_transcripts_name_the_words_and_not_every_folder_is_a_speaker(lay, tmp_path, template, speakers):
    truth = lay(template)
    for path, (word, _) in truth.items():
        path.with_suffix(".txt").write_text(word, encoding="utf-8")
    corpus = load(tmp_path)
    assert all(r.label == truth[r.path][0] for r in corpus.recordings) and corpus.speakers == speakers


def test_a_pattern_gives_speakers_to_a_table_that_has_none(lay, tmp_path):
    truth = lay("{speaker}/x{id}")
    rows = [f"{path.relative_to(tmp_path / 'c')},{word}" for path, (word, _) in truth.items()]
    (tmp_path / "c/metadata.csv").write_text("\n".join(["file_name,label", *rows]), encoding="utf-8")
    assert {r.path: (r.label, r.speaker) for r in load(tmp_path, pattern="{speaker}/*").recordings} == truth


@pytest.mark.parametrize(
    "template", ["{speaker}/rec{id}", "{speaker}_{id}", "{speaker}/utt{u}", "{speaker}/{u}", "clip_{id}"]
)
def test_where_nothing_names_the_words_it_stops_and_shows_patterns_that_it_tried(lay, tmp_path, template):
    lay(template)
    with pytest.raises(DataError, match="cannot tell how to read its 32 recordings") as refusal:
        load(tmp_path)
    shown = re.findall(r"corpus.pattern=(.*), with (\d+) word", str(refusal.value))
    assert shown and all(len(load(tmp_path, pattern=pattern).words) == int(n) for pattern, n in shown)


@pytest.mark.parametrize("template", ["{word}_{speaker}_{t}", "{word}/{speaker}_nohash_{t}", "{word}/x{id}"])
def test_very_similar_words_are_read_by_convention(lay, tmp_path, again, template):
    tones = {0: "ma1", 1: "ma2", 2: "ma3", 3: "ma4"}
    truth = lay(template, tones, sound=lambda w, s, t: again(7, s, (w + 2 * t) % 4 + 4 * t))
    corpus = load(tmp_path)
    assert all(r.label == truth[r.path][0] and r.speaker in ("", truth[r.path][1]) for r in corpus.recordings)
    assert bool(corpus.speakers) == ("speaker" in template)


def test_words_that_differ_in_a_tone_number_stay_apart(lay, tmp_path, again):
    lay(
        "{word}_{speaker}_{t}",
        {0: "ma1", 1: "ma2", 2: "ba1", 3: "ba2"},
        sound=lambda w, s, t: again(w // 2, s, 2 * t + w % 2),
    )
    assert sorted(load(tmp_path).words) == ["ba1", "ba2", "ma1", "ma2"]


@pytest.mark.parametrize("names", ["ma1 ma2 ba1 ba2", "ma_H ma_L ba_H ba_L", "má mà bá bà"])
def test_tones_that_cannot_be_heard_are_never_merged_in_silence(lay, tmp_path, again, names):
    lay("{speaker}/{word}_{t}", dict(enumerate(names.split())), sound=lambda w, s, t: again(w // 2, s, 2 * t + w % 2))
    try:
        said = " ".join(load(tmp_path).warnings)
    except DataError as refusal:
        said = str(refusal)
    assert "corpus.pattern={speaker}/{label}_{take}, with 4 words" in said


def test_a_tone_number_that_can_be_heard_is_part_of_the_word(lay, tmp_path):
    truth = lay("{speaker}/{word}_{t}", dict(zip(WORDS, ["ma1", "ma2", "ba1", "li2"])))
    assert {r.path: (r.label, r.speaker) for r in load(tmp_path).recordings} == truth


def test_six_recordings_are_enough_to_see_that_the_folders_are_speakers(make_corpus):
    with pytest.raises(DataError, match="sound less like words"):
        Source(path=str(make_corpus("{speaker}/{label}.wav", voices=2))).load()


@pytest.mark.parametrize("people", [["Jean-Luc", "can", "efe"], ["Jean-Luc", "Jean-Marc", "efe"]])
def test_a_hyphen_in_a_name_is_not_misread(lay, tmp_path, people):
    lay("{t}/LL-Q150 (fra)-{speaker}-{word}", people=people)
    with pytest.raises(DataError, match="cannot tell"):
        load(tmp_path)


def test_a_given_pattern_wins_but_the_headline_says_that_the_sound_contradicts_it(lay, experiment):
    lay("{speaker}_{word}_{t}")
    result = experiment("corpus.path=c", "corpus.pattern={label}_{speaker}_{take}")
    assert set(result.metrics["per_word"]) == set(PEOPLE) and result.metrics["test_speakers"] == "unknown"
    assert re.search(r"Accuracy.*may mislead:\nCaution: The speakers .* sound like words", result.out)
    assert "were not heard" not in result.out
    assert "Caution" not in experiment("corpus.path=c", "corpus.pattern={speaker}_{label}_{take}").out
    assert "telling speakers apart" in " ".join(experiment("corpus.path=c", "corpus.pattern={label}_*_*").out.split())


def test_speakers_with_one_recording_each_qualify_the_figure(lay, experiment):
    lay("{word}_{id}")
    assert (
        "Caution: Every speaker has one recording"
        in experiment("corpus.path=c", "corpus.pattern={label}_{speaker}").out
    )


def test_the_sample_is_bounded_and_heard_once(make_corpus, monkeypatch, tmp_path):
    monkeypatch.setattr(acoustics, "Cache", lambda _, key: Cache(tmp_path / "cache", key))
    heard, summary = [], acoustics._summary
    monkeypatch.setattr(acoustics, "_summary", lambda *given: heard.append(1) or summary(*given))
    root = make_corpus("{speaker}_{label}_1.wav", list("abcdefghijk"), voices=28)
    assert len(Source(path=str(root)).load().speakers) == 28 and len(heard) == 160
    assert len(Source(path=str(root)).load().words) == 11 and len(heard) == 160


@given(st.lists(st.text("ab1_-/", min_size=1, max_size=7), min_size=1, max_size=12))
def test_the_parts_spell_the_names(names):
    rows, parts = cut_names(names)
    for k, row in enumerate(rows):
        assert "".join(part if isinstance(part, str) else part.values[k] for part in parts) == names[row]


def outcomes(tmp_path, draw, n):
    found = Counter()
    for seed in range(n):
        rng = np.random.default_rng(seed)
        truth = random_layouts.lay_out(rng, draw(rng), tmp_path / str(seed))
        found[result := random_layouts.outcome(tmp_path / str(seed), truth)] += 1
        assert result in ("right", "refused"), next(iter(truth))
    return found


def test_random_layouts_of_synthetic_speech_are_read_or_refused(tmp_path, again):
    def clip(*which):
        if not (path := tmp_path / f"{which}.wav").exists():
            soundfile.write(path, again(*map(int, which)), 8000)
        return path

    def draw(rng):
        words, voices = (rng.permutation(n)[: rng.integers(3, 7)] for n in (11, 28))
        return [[[clip(word, voice, take) for take in range(2)] for voice in voices] for word in words]

    assert outcomes(tmp_path, draw, 20)["right"] >= 18


def test_random_layouts_of_real_speech_are_read_or_refused(tmp_path, corpora):
    corpus = Source(path=str(corpora / "arabic-digits")).load()
    assert len(corpus.speakers) == 30
    assert outcomes(tmp_path, lambda rng: random_layouts.drawn(rng, corpus), 20)["right"] >= 18
