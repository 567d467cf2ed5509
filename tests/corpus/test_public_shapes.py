"""Shapes of public corpora and of bug reports, built from the bundled voices."""

import itertools
import re
import shlex

import numpy as np
import pympi
import pytest
import soundfile
from praatio import textgrid

from asrexp.audio import Audio, read_audio
from asrexp.audio.words import find_words
from asrexp.base.errors import DataError
from asrexp.corpus import Source, audio_of
from asrexp.evaluation.splits import Protocol
from asrexp.language.lexicon import read_lexicon

WORDS = {1: "bir", 3: "üç", 5: "beş", 9: "dokuz"}
CODES = ["AA1M1", "CC1M1", "CC2M1", "EE1M1", "EE3M2"]


@pytest.fixture
def write(tmp_path):
    def save(name, samples):
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        soundfile.write(tmp_path / name, samples, 8000)

    return save


@pytest.fixture
def lay(write, again):
    def each(name, voices=4, takes=2):
        for k, ((w, word), s, t) in enumerate(itertools.product(WORDS.items(), range(voices), range(takes))):
            write(f"{name(word=word, w=w, s=s, t=t, k=k)}.wav", again(w, 4 * s, t))

    return each


def load(path, **keys):
    return Source(path=str(path), **keys).load()


@pytest.mark.parametrize("template", ["{word}/{s}_{k}", "r094_d00{s}_{word}_{t}", "{word}_{s}_{t}"])
def test_sentence_numbers_and_devices_are_never_speakers_for_a_fact(lay, tmp_path, template):
    lay(template.format)
    corpus = load(tmp_path)
    assert len(corpus.words) == 4 and (corpus.speakers_guessed or not corpus.speakers)


def test_timestamps_are_no_words(lay, write, said, tmp_path):
    lay(lambda word, k, **_: f"{word}_{1628491567358 + 4 * k}")
    write("bir_1628491567358 (1).wav", said(1, 3))
    assert sorted(load(tmp_path).words) == sorted(WORDS.values()) and not load(tmp_path).speakers


def test_sessions_named_by_their_time_are_refused(lay, tmp_path):
    lay(lambda s, k, **_: f"20070{s + 1}-10145{s}_abc_elicit_{k}")
    with pytest.raises(DataError, match="cannot tell how to read"):
        load(tmp_path)


def test_a_code_is_not_cut_up_and_an_unlabelled_folder_is_no_word(lay, write, said, tmp_path):
    lay(lambda w, s, **_: f"waves/{CODES[s]}_{w}_", voices=5, takes=1)
    for k in range(8):
        write(f"eval/{k:03}.wav", said(k, 25))
    assert load(tmp_path / "waves").speakers == CODES
    with pytest.raises(DataError, match=re.escape(f"corpus.path={tmp_path / 'waves'}")):
        load(tmp_path)


def test_speakers_numbered_by_sex_and_a_table_of_another_machines_paths(lay, tmp_path):
    def name(w, s, **_):
        person = f"{['man', 'woman'][s % 2]}_{s // 2 + 1}"
        return f"recordings/{person}/{person}_0{w}"

    lay(name, voices=6, takes=1)
    rows = [f"/Users/someone/{path.name},{path.stem[-1]}" for path in tmp_path.rglob("*.wav")]
    (tmp_path / "data.csv").write_text("\n".join(["file_path,label", *rows]))
    by_names, by_table = load(tmp_path), load(tmp_path / "data.csv")
    assert (len(by_names.words), len(by_names.speakers)) == (4, 6) and "data.csv" in by_names.warnings[0]
    assert len(by_table.recordings) == 24 and "matched by the ends" in by_table.warnings[0]


def test_a_loose_file_does_not_undo_the_split(lay, write, said, tmp_path):
    lay(lambda word, s, k, **_: f"{'test' if s == 3 else 'train'}/{word}/{word}_{k}")
    write("demo.wav", said(7))
    corpus = load(tmp_path)
    assert corpus.has_split and len(corpus.recordings) == 32 and "demo.wav" in corpus.warnings[0]


@pytest.mark.parametrize("kind", ["kfold", "shots", "holdout"])
def test_augmented_copies_stay_on_their_takes_side(lay, tmp_path, kind):
    lay(lambda word, s, t, **_: f"{word}/{word}{s + 1}{['', '_noise', '_slow'][t]}", takes=3)
    corpus = load(tmp_path)
    takes = np.array([r.path.stem.partition("_")[0] for r in corpus.recordings])
    splits = Protocol(kind, speakers=2, repeats=2).plan(corpus, 0).splits
    assert len(corpus.words) == 4 and all(set(takes[s.train]).isdisjoint(takes[s.test]) for s in splits)


def test_the_warning_on_spellings_gives_aliases_that_merge_them(lay, tmp_path, experiment):
    spellings = {1: ["on", "On", "ON"], 3: ["off", "Off", "offf"], 5: ["yes", "Yes", "yes"], 9: ["no"] * 3}
    lay(lambda w, s, t, **_: f"c/{spellings[w][s % 3]}_{'abcd'[s]}_{t}")
    argument = shlex.split(load(tmp_path / "c").warnings[0].partition(" add ")[2])
    result = experiment("corpus.path=c", *argument)
    assert sorted(result.metrics["per_word"]) == ["no", "off", "on", "yes"]
    assert experiment("--config-path", result.folder).run.predictions == result.run.predictions
    (tmp_path / "aliases.csv").write_text("from;to\nOn;on\nON;on\n")
    assert len(load(tmp_path / "c", aliases=str(tmp_path / "aliases.csv")).words) == 7
    assert len(load(tmp_path / "c", aliases={"On": "it's, on", "ON": "it's, on"}).words) == 8


def grid(path, tiers, seconds):
    document = textgrid.Textgrid(0, seconds)
    for name, intervals in tiers.items():
        document.addTier(textgrid.IntervalTier(name, intervals, 0, seconds))
    document.save(str(path), "long_textgrid", True)


@pytest.fixture
def reading(said):
    """A voice's four words of a second each, and their intervals."""
    return lambda voice, start=0: (
        np.concatenate([said(w, voice) for w in WORDS]),
        [(start + k, start + k + 1, word) for k, word in enumerate(WORDS.values())],
    )


@pytest.mark.parametrize("stereo", [False, True])
def test_a_tier_or_a_channel_for_each_speaker(write, reading, said, tmp_path, stereo):
    for k in (0, 2):
        (first, early), (second, late) = reading(k), reading(k + 1, 0 if stereo else 4)
        write(f"talk{k}.wav", np.c_[first, second] if stereo else np.r_[first, second])
        names = [f"spk{n}{' - words' * stereo}" for n in (k, k + 1)]
        grid(tmp_path / f"talk{k}.TextGrid", dict(zip(names, (early, late))), 4 if stereo else 8)
    corpus = load(tmp_path)
    assert len(corpus.recordings) == 16 and len(corpus.speakers) == 4 and not corpus.speakers_guessed
    for r in corpus.recordings[::4]:
        assert np.allclose(audio_of(r).samples, said(1, int(r.speaker[3])), atol=1e-4)


def test_marks_of_noise_are_pauses(write, reading, tmp_path):
    samples, intervals = reading(0)
    write("a.wav", samples)
    grid(tmp_path / "a.TextGrid", {"words": [*intervals[:2], (2, 3, "{spn}"), (3, 4, "#")]}, 4)
    assert load(tmp_path).words == ["bir", "üç"]


@pytest.mark.parametrize("video_is_there", [False, True])
def test_elan_takes_the_audios_time_origin_and_needs_no_schema(write, reading, tmp_path, video_is_there):
    samples, intervals = reading(0)
    write("s.wav", np.r_[samples[:16000], samples])
    document = pympi.Eaf()
    document.add_linked_file("file:///f/s.mp4", "./s.mp4", "video/mp4")
    document.add_linked_file("file:///f/s.wav", "./s.wav", "audio/x-wav", 2000)
    document.add_tier("words")
    for start, end, word in intervals:
        document.add_annotation("words", 1000 * start, 1000 * end, word)
    document.to_file(str(eaf := tmp_path / "s.eaf"))
    eaf.write_text(re.sub(r' (xmlns:xsi|xsi:\w+)="[^"]*"', "", eaf.read_text("utf-8")), "utf-8")
    if video_is_there:
        (tmp_path / "s.mp4").write_bytes((tmp_path / "s.wav").read_bytes())
    corpus = load(tmp_path)
    assert [(r.path.name, r.start) for r in corpus.recordings] == [("s.wav", k) for k in range(2, 6)]
    assert not corpus.unusable


def test_an_elan_subdivision_gives_sentences_and_its_export_is_named(write, reading, tmp_path):
    write("s.wav", reading(0)[0])
    document = pympi.Eaf()
    document.add_linguistic_type("parts", "Symbolic_Subdivision", False)
    document.add_tier("sentence")
    document.add_tier("words", "parts", "sentence")
    for start, words in ((0, ["bir", "üç"]), (2000, ["beş", "dokuz"])):
        document.add_annotation("sentence", start, start + 2000, " ".join(words))
        for word in words:
            document.add_ref_annotation("words", "sentence", start + 500, word)
    document.to_file(str(tmp_path / "s.eaf"))
    assert load(tmp_path).task.name == "sentences" and len(load(tmp_path).words) == 4
    (tmp_path / "s.eaf").unlink()
    (tmp_path / "s.txt").write_text("words\ts\t00:00:00.010\t0.01\t00:00:00.990\t0.99\tbir\n")
    assert "ELAN's tab-delimited export" in load(tmp_path).unusable[0]


def test_common_voice_with_an_empty_train_table_and_punctuation(write, said, tmp_path):
    header = "client_id\tpath\tsentence\n"
    rows = [f"c{k}\t{k}.wav\t{['Kapıyı kapat.', 'Işığı aç, dedi.'][k % 2]}\n" for k in range(6)]
    for k in range(6):
        write(f"clips/{k}.wav", said(k))
    for name, listed in {"train": [], "test": rows[:1], "validated": rows}.items():
        (tmp_path / f"{name}.tsv").write_text(header + "".join(listed), encoding="utf-8")
    corpus = load(tmp_path)
    assert len(corpus.recordings) == 6 and any("corpus.plain_text=true" in warning for warning in corpus.warnings)
    assert load(tmp_path, plain_text=True).words == ["aç", "dedi", "kapat", "kapıyı", "ışığı"]
    (tmp_path / "m.csv").write_text("audio_file_name,label\nclips/0.wav,a\n")
    assert len(load(tmp_path / "m.csv").recordings) == 1


@pytest.mark.parametrize(
    "text, expected",
    [
        ("üç\ty tʃ\tthree\non bir\to n b i r", {"üç": [("y", "tʃ")], "on bir": [("o", "n", "b", "i", "r")]}),
        ("üç,y tʃ\nbeş,/b e ʃ/", {"üç": [("y", "tʃ")], "beş": [("b", "e", "ʃ")]}),
        ("üç\ty\ttʃ", {"üç": [("y", "tʃ")]}),
    ],
)
def test_a_lexicons_columns_are_respected(tmp_path, text, expected):
    (tmp_path / "l").write_text(text, encoding="utf-8")
    assert read_lexicon(tmp_path / "l") == expected
    (tmp_path / "l").write_text("beş\t/beʃ/", encoding="utf-8")
    with pytest.raises(DataError, match="spaces between its phones"):
        read_lexicon(tmp_path / "l")


@pytest.mark.parametrize("tail", ["Recorded by Ayşe.\n".encode() * 99, b"LIST\xff\x7f\0\0INFO" + bytes(range(256)) * 9])
def test_what_follows_a_correct_wav_is_not_sound(write, said, tmp_path, tail):
    write("a.wav", said(1))
    (tmp_path / "b.wav").write_bytes((tmp_path / "a.wav").read_bytes() + tail)
    assert np.array_equal(*(read_audio(tmp_path / name).samples for name in ("a.wav", "b.wav")))


@pytest.mark.parametrize("suffix", ["aiff", "au", "caf", "w64"])
def test_other_containers_lose_no_sound_in_silence(write, said, tmp_path, suffix):
    write(f"short.{suffix}", said(1)[:2000]), write(f"a.{suffix}", said(1))
    whole, short = ((tmp_path / f"{name}.{suffix}").read_bytes() for name in ("a", "short"))
    (tmp_path / "understated").write_bytes(short + whole[len(short) :])
    (tmp_path / "cut").write_bytes(whole[:-6000])
    clean = read_audio(tmp_path / f"a.{suffix}")
    assert np.array_equal(read_audio(tmp_path / "understated").samples, clean.samples) and not clean.warnings
    assert "truncated" in read_audio(tmp_path / "cut").warnings[0]


def test_digital_silence_before_a_take_changes_no_word(corpora):
    for path in sorted((corpora / "lithuanian-takes").glob("*.flac"))[:2]:
        take = read_audio(path)
        later = Audio(np.pad(take.samples, (24000, 0)), take.rate)
        assert np.allclose(np.subtract(find_words(later), 1.5), find_words(take), atol=0.1)


@pytest.mark.parametrize("name, n_words", [("cantonese-tones", 60), ("mandarin-tones", 80), ("fruits", 7)])
def test_tone_digits_are_not_takes_and_takes_are_not_tones(corpora, name, n_words):
    assert len(load(corpora / name).words) == n_words


def test_a_long_list_is_cut_short_and_its_file_is_named(cli, make_corpus):
    root = make_corpus()
    for k in range(40):
        (root / f"bir/empty{k}.wav").touch()
    out = cli("check", root, "corpus.pattern={label}/*", status=1).out
    assert out.count("is empty") == 5
    with open(re.search("35 more, all listed in (.*)", out)[1], encoding="utf-8") as whole:
        assert whole.read().count("is empty") == 40


def test_a_habit_of_naming_for_each_speaker_is_refused(corpora, tmp_path):
    habits = ["Ana_{}_{}", "ben-{}-{}", "Chloe {} {}", "Dev_{}{}"]
    folders = sorted((corpora / "arabic-digits").glob("*/"))[:4]
    for folder, (voice, habit), take in itertools.product(folders, enumerate(habits), range(2)):
        original = sorted(folder.glob("*.flac"))[5 * voice + take]
        (tmp_path / f"{habit.format(folder.name, take + 1)}.flac").write_bytes(original.read_bytes())
    with pytest.raises(DataError, match="name their files differently"):
        load(tmp_path)


def test_an_ending_that_several_speakers_have_puts_them_in_doubt(lay, tmp_path):
    lay(lambda word, s, t, **_: f"{word}/{'abcd'[s]}{'_final' * t * (s < 2)}-{t}")
    warnings = load(tmp_path, pattern="{label}/{speaker}-{take}").warnings
    assert any("one person" in warning and "a and a_final" in warning for warning in warnings)


def test_words_that_hold_the_separator_are_offered_a_pattern_that_reads_them(lay, tmp_path):
    words = {1: "turn_on", 3: "turn_off", 5: "volume_up", 9: "stop"}
    lay(lambda w, s, t, **_: f"{words[w]}_{['kim', 'lee', 'park', 'choi'][s]}_{t}")
    with pytest.raises(DataError, match=re.escape("corpus.pattern={label+}_{speaker}_{take}, with 4 words")):
        load(tmp_path)
    corpus = load(tmp_path, pattern="{label+}_{speaker}_{take}")
    assert set(corpus.words) == set(words.values()) and len(corpus.speakers) == 4 and not corpus.warnings
