"""Corpora of sentences, transcribed as linguists do it. The sound is always three synthetic words."""

import csv
import itertools

import numpy as np
import pytest
import soundfile

from asrexp import Recognizer
from asrexp.base.errors import DataError
from asrexp.corpus import Source
from asrexp.corpus.checks import findings

WORDS = ["bir", "altı", "sekiz", "dokuz"]


@pytest.fixture
def rewritten(sentences, tmp_path):
    """`rewritten(text_of)` writes the manifest with `text_of(words, row)` as each transcript, and gives its path."""

    def write(text_of):
        rows = [[path, text_of(text.split(), k), *rest] for k, (path, text, *rest) in enumerate(sentences)]
        with open(tmp_path / "sentences.csv", "w", encoding="utf-8", newline="") as file:
            csv.writer(file).writerows([["path", "text", "speaker", "split"], *rows])
        return str(tmp_path / "sentences.csv")

    return write


def spelt(words, others, between=" "):
    return between.join(others[WORDS.index(word)] for word in words)


@pytest.mark.parametrize(
    "text_of, dropped",
    [
        (lambda words, k: " ".join([*words[: k % 4], ["[door slams]", "<noise>"][k % 2], *words[k % 4 :]]), "48 notes"),
        (lambda words, k: f"{words[0]} : {words[1]} | {words[2]} ?", "144 marks that stood alone"),
        (lambda words, k: "\u200b".join(words), ""),
        (lambda words, k: " ".join(word + "\u200c" * (k % 2) for word in words), "72 invisible characters"),
    ],
    ids=["notes", "lone marks", "zero-width spaces", "stray joiners"],
)
def test_what_is_not_speech_is_dropped_and_counted(rewritten, sentences, text_of, dropped):
    corpus = Source(path=rewritten(text_of)).load()
    assert [r.label for r in corpus.recordings] == [text for _, text, *_ in sentences]
    assert dropped in corpus.reading and corpus.recordings[1].written == text_of(sentences[1][1].split(), 1)


def test_a_script_without_spaces_is_recognised_and_scored_by_its_characters(experiment, cli, rewritten):
    path = rewritten(lambda words, _: spelt(words, "一六八九", "") + "。")
    result = experiment(f"corpus.path={path}", "classifier=phones", "classifier.n_states=8", "classifier.n_mix=1")
    figures, first = result.metrics, result.run.predictions[0]
    assert result.run.record["corpus"]["words"] == sorted("一六八九") and figures["n_characters"] == 27
    assert figures["cer"] == figures["wer"] < 0.2 and result.out.index("Character error") < result.out.index(
        "Word error"
    )
    assert (
        cli("recognize", result.folder, first.path).out.split("\t")[1] == first.predicted and " " not in first.predicted
    )
    assert len(Recognizer.load(result.folder).align(first.path, first.written)) == 3


def test_the_case_rule_is_chosen_once_for_the_corpus(rewritten):
    path = rewritten(lambda words, _: spelt(words, ["ırmak", "sekiz", "yedi", "dokuz"]).capitalize() + ".")
    assert Source(path=path, plain_text=True).load().words == ["dokuz", "sekiz", "yedi", "ırmak"]
    (warning,) = Source(path=path).load().warnings
    assert "split 4 words into 12" in warning and "corpus.plain_text=true" in warning


def test_marks_that_are_letters_are_kept_or_offered(rewritten, tmp_path):
    words = ["!ui", "nai?", "se?en", "ui"]
    path = rewritten(lambda said, _: spelt(said, words) + ".")
    (tmp_path / "letters.txt").write_text("!\n?\n", encoding="utf-16")
    for letters in ("! ?", "!,?", str(tmp_path / "letters.txt")):
        corpus = Source(path=path, plain_text=True, letters=letters).load()
        assert corpus.words == words and not corpus.warnings
    merged = Source(path=path, plain_text=True).load()
    assert merged.words == words[1:] and "!ui as ui" in merged.warnings[0] and "corpus.letters=!" in merged.warnings[0]


def test_a_model_reads_new_text_as_it_read_its_own_and_a_saved_config_keeps_its_reading(experiment, cli, rewritten):
    path = rewritten(lambda words, _: spelt(words, ["gbir", "Eltı", "sekiz", "dokuz"]) + ". [hm]")
    keys = [f"corpus.path={path}", "classifier=phones", "classifier.n_mix=1", "classifier.penalty=0"]
    result = experiment(*keys, "corpus.plain_text=true", "corpus.letters=gb E", "classifier.lm_weight=10")
    assert "48 notes in brackets" in result.out and {"gb", "E"} < set(
        Recognizer.load(result.folder).classifier.models_.units
    )
    assert experiment("evaluate", result.folder, keys[0]).run.predictions == result.run.predictions
    config = result.folder / "config.yaml"
    lines = config.read_text(encoding="utf-8").splitlines(keepends=True)
    config.write_text(
        "".join(x for x in lines if x.split(":")[0].strip() not in ("letters", "brackets", "verbatim")), "utf-8"
    )
    assert {"hm", "eltı"} < set(experiment("--config-path", result.folder).run.record["corpus"]["words"])


def test_check_finds_what_would_spoil_training(experiment, cli, rewritten):
    odd = {5: "bir altı sekiz " * 20, 6: "", 7: "bir аltı 1984", 8: "[cough]"}  # That а is Cyrillic.
    path = rewritten(lambda words, k: odd.get(k, " ".join(words)))
    soundfile.write("9.wav", np.tile(soundfile.read("9.wav")[0], 9), 8000)
    out = " ".join(cli("check", path).out.split())
    assert "5.wav: its text is far too long" in out and "9.wav: its text is far too short" in out
    assert "CYRILLIC SMALL LETTER A" in out and "unknown: 1984" in out
    assert "Left out (1), because it is not transcribed" in out and "corpus.brackets=speech" in out
    result = experiment(f"corpus.path={path}", "classifier=phones", "classifier.n_mix=1", "classifier.lm_weight=10")
    assert "5.wav" in result.err and len(result.run.record["trained_on"]["digests"]) == 39 - 3


@pytest.fixture
def talk(tmp_path, said):
    """A recording in which three people take twelve turns, and the turns: person, start, end and words."""
    turns = [(k % 3, 3 * k, 3 * k + 3, list(words)) for k, words in zip(range(12), itertools.permutations(range(4), 3))]
    sound = [said((1, 6, 8, 9)[word], person) for person, _, _, words in turns for word in words]
    soundfile.write(tmp_path / "talk.wav", np.concatenate(sound), 8000)
    return [
        (["ali", "ece", "can"][person], start, end, [WORDS[w] for w in words]) for person, start, end, words in turns
    ]


def write_eaf(path, tiers):
    """`tiers` has, by (name, participant, parent), annotations (start, end, text). A time may be a slot's name."""
    slots, lines, ids = {}, [], itertools.count()
    for (name, participant, parent), annotations in tiers.items():
        under = f' PARENT_REF="{parent}"' if parent else ""
        lines.append(f'<TIER TIER_ID="{name}" LINGUISTIC_TYPE_REF="t" PARTICIPANT="{participant}"{under}>')
        for *times, text in annotations:
            first, last = (slots.setdefault(time, f"ts{len(slots)}") for time in times)
            lines.append(
                f'<ANNOTATION><ALIGNABLE_ANNOTATION ANNOTATION_ID="a{next(ids)}" TIME_SLOT_REF1="{first}" '
                f'TIME_SLOT_REF2="{last}"><ANNOTATION_VALUE>{text}</ANNOTATION_VALUE></ALIGNABLE_ANNOTATION></ANNOTATION>'
            )
        lines.append("</TIER>")
    values = {slot: "" if isinstance(t, str) else f' TIME_VALUE="{round(1000 * t)}"' for t, slot in slots.items()}
    order = "".join(f'<TIME_SLOT TIME_SLOT_ID="{slot}"{value}/>' for slot, value in values.items())
    head = f'<ANNOTATION_DOCUMENT FORMAT="3.0" VERSION="3.0"><HEADER/><TIME_ORDER>{order}</TIME_ORDER>'
    path.write_text(head + "".join(lines) + "</ANNOTATION_DOCUMENT>", encoding="utf-8")


def facts(corpus):
    return sorted((r.start, r.end, r.speaker, r.label) for r in corpus.recordings)


def expected(talk, speaker=str):
    return [(start, end, speaker(who), " ".join(words)) for who, start, end, words in talk]


def test_flex_phrases_whose_words_have_no_times(talk, tmp_path):
    tiers = {}
    for number, (who, start, end, words) in enumerate(talk, 1):
        code, slots = who[0].upper(), [start, f"{number}a", f"{number}b", end]
        phrase = f"{code}_phrase-segnum-en"
        tiers.setdefault((phrase, who, ""), []).append((start, end, number))
        tiers.setdefault((f"{code}_phrase-gls-en", who, phrase), []).append((start, end, f"meaning {number}"))
        tiers.setdefault((f"{code}_word-txt-tur", who, phrase), []).extend(reversed(list(zip(slots, slots[1:], words))))
    write_eaf(tmp_path / "talk.eaf", tiers)
    assert facts(Source(path=str(tmp_path)).load()) == expected(talk)


@pytest.mark.parametrize("name", ["Person{k} (Utterance)", "tx_{k}", "{who}", "S{k}", "{k} says"])
@pytest.mark.parametrize("with_participants", [True, False])
def test_a_tier_for_each_person_however_it_is_named(talk, tmp_path, name, with_participants):
    tiers = {}
    for k, (who, start, end, words) in enumerate(talk):
        own, person = name.format(k=k % 3 + 1, who=who), who if with_participants else ""
        tiers.setdefault((own, person, ""), []).append((start, end, " ".join(words)))
        tiers.setdefault((f"{own} Free Translation", person, own), []).append((start, end, f"it means {k}"))
    write_eaf(tmp_path / "talk.eaf", tiers)
    corpus = Source(path=str(tmp_path)).load()
    assert [(*times, text) for *times, _, text in facts(corpus)] == [(*t, text) for *t, _, text in expected(talk)]
    assert len(corpus.speakers) == 3 and (not with_participants or corpus.speakers == ["ali", "can", "ece"])


def test_a_guessed_tier_is_shown_beside_the_others_and_overlaps_are_counted(talk, tmp_path):
    tiers = {}
    for k, (who, start, end, words) in enumerate(talk):
        start -= k % 3 == 1
        tiers.setdefault((f"Türkçe@{who}", who, ""), []).append((start, end, " ".join(words)))
        tiers.setdefault((f"Deutsch@{who}", who, f"Türkçe@{who}"), []).append((start, end, f"eins sechs {'acht ' * k}"))
    write_eaf(tmp_path / "talk.eaf", tiers)
    soundfile.write(tmp_path / "not yet.wav", np.sin(np.arange(8000)), 8000)
    corpus = Source(path=str(tmp_path)).load()
    assert corpus.words == sorted(WORDS) and "corpus.tier=Deutsch: eins sechs" in corpus.warnings[0]
    assert any("8 of 12 sentences overlap" in message for message in findings(corpus))
    assert not corpus.unusable and "not yet.wav: is not transcribed" in str(list(map(str, corpus.left_out)))
    assert not Source(path=str(tmp_path), tier="Türkçe").load().warnings


def test_a_textgrids_content_decides_that_it_holds_sentences(talk, tmp_path):
    lines = [
        'File type = "ooTextFile"',
        'Object class = "TextGrid"',
        "",
        0,
        36,
        "<exists>",
        1,
        '"IntervalTier"',
        '"words"',
    ]
    lines += [0, 36, 12, *(x for _, start, end, words in talk for x in (start, end, f'"{" ".join(words)}"'))]
    (tmp_path / "talk.TextGrid").write_text("".join(f"{line}\n" for line in lines), encoding="utf-8")
    assert Source(path=str(tmp_path)).load().words == sorted(WORDS)


@pytest.mark.parametrize(
    "name, head, cue",
    [
        ("talk.srt", "", "{k}\n00:00:{start:02},000 --> 00:00:{end:02},000\n{{\\an8}}<i>{WHO}: {a}</i>\n{b} ♪ {c}\n"),
        ("talk.tr.srt", "\ufeff", "{k}\r\n0:0:{start}.0 --> 0:0:{end}.0 X1:4\r\n- {WHO}: {a} {b}&nbsp;{c}"),
        (
            "talk.vtt",
            "WEBVTT - a talk\n\nNOTE bir iki\nüç\n\nSTYLE\n::cue {{ color: red }}\n\n",
            "cue {k}\n00:{start:02}.000 --> 00:{end:02}.000 line:0\n<v.loud {WHO}>{a} <00:01.5><c.x>{b}</c>\n{c}</v>\n",
        ),
    ],
)
def test_subtitles_with_their_speakers_and_markup(talk, tmp_path, name, head, cue):
    cues = [
        cue.format(k=k, start=start, end=end, WHO=who.upper(), a=a, b=b, c=c)
        for k, (who, start, end, (a, b, c)) in enumerate(talk, 1)
    ]
    (tmp_path / name).write_bytes((head + "\n".join(cues)).encode())
    assert facts(Source(path=str(tmp_path)).load()) == expected(talk, str.upper)


def test_a_subtitle_with_bad_times_is_named_by_its_line(talk, tmp_path):
    (tmp_path / "talk.srt").write_text(
        "1\n00:00:01,000 --> 00:00:02,000\nbir altı\n\n2\n00:00:0x --> 4\nbir\n", "utf-8"
    )
    assert "talk.srt, line 6: has no times like" in Source(path=str(tmp_path)).load().unusable[0]


@pytest.mark.parametrize("n_words", [3, 5])
def test_names_that_are_strings_of_words_are_offered_as_text(said, tmp_path, n_words):
    for speaker, digits in enumerate(np.random.default_rng(0).integers(0, 10, (30, n_words))):
        (folder := tmp_path / f"spk{'abc'[speaker % 3]}").mkdir(exist_ok=True)
        sound = np.concatenate([said(digit, speaker % 3)[1500:-1500] for digit in digits])
        soundfile.write(folder / f"{'_'.join(map(str, digits))}.wav", sound, 8000)
    with pytest.raises(DataError, match="{speaker}/{text}"):
        Source(path=str(tmp_path)).load()


@pytest.mark.parametrize(
    "name, letters, whole, lost",
    [
        ("berom", "E", {"pyE", "wEt"}, "pye"),
        pytest.param("cherokee-sentences", None, {"a:se"}, "A:se", marks=pytest.mark.long),
    ],
)
def test_real_transcripts_keep_their_letters(corpora, name, letters, whole, lost):
    corpus = Source(path=str(corpora / name), plain_text=True).load()
    assert whole <= set(corpus.words) and lost not in corpus.words
    for letter in (letters or ": ɂ").split():
        inside = sum(word[1:].count(letter) for r in corpus.recordings for word in (r.written or r.label).split())
        assert sum(r.label.count(letter) for r in corpus.recordings) >= inside > 0
