"""Aligning whole corpora. The small ones are synthetic: three words a recording, one in each second."""

import csv
from pathlib import Path

import numpy as np
import soundfile
from praatio import textgrid
from pympi import Eaf

import asrexp
from asrexp.corpus import Source, audio_of

PLAIN = "frontend=default"


def write_manifest(rows, header=("path", "text", "speaker", "split")):
    with open("sentences.csv", "w", encoding="utf-8", newline="") as file:
        csv.writer(file).writerows([header, *rows])


def rows_of(path):
    with open(path, encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def tiers_of(path):
    return {tier.name: tier.entries for tier in textgrid.openTextgrid(str(path), False).tiers}


def test_tiers_have_the_words_as_written_and_an_edited_file_is_kept(cli, sentences):
    first, middle, last = sentences[0][1].split()
    sentences[0][1] = written = f"{first.capitalize()}, 7 “{last}” [laughs]"
    write_manifest(sentences)
    result = cli("align", "sentences.csv", "-o", "out", PLAIN, "corpus.plain_text=true")
    assert "144 words of 48 sentences" in result.out and "unknown of 1 word: 7" in result.err
    grid, other = Path("out/0.TextGrid"), Path("out/1.TextGrid")
    tiers = tiers_of(grid)
    assert list(tiers) == ["sentences", "words", "phones"] and tiers["sentences"][0].label == written
    assert [(w.label, int((w.start + w.end) / 2)) for w in tiers["words"]] == list(zip(written.split(), range(3)))
    assert [sound.label for sound in tiers["phones"]] == [*first, "spn", *last]
    assert {word.start for word in tiers["words"]} <= {sound.start for sound in tiers["phones"]}

    grid.write_text(edited := grid.read_text(encoding="utf-8").replace('"7"', f'"{middle}"'), encoding="utf-8")
    Path("lexicon.txt").write_text("bir B I R\naltı A L T U\nsekiz S E K I Z\n", encoding="utf-8")
    before = other.read_bytes()
    again = cli("align", "sentences.csv", "-o", "out", PLAIN, "--lexicon", "lexicon.txt")
    assert grid.read_text(encoding="utf-8") == edited and grid.name in again.err and other.read_bytes() != before
    assert "lexicon.txt lacks 2 words: 7, dokuz" in again.err and "144 words" in again.out


def test_speakers_in_one_file_get_tiers_of_their_own_in_a_mirrored_folder(cli, sentences):
    Path("day 1").mkdir()
    soundfile.write("day 1/talk.wav", np.concatenate([soundfile.read(row[0])[0] for row in sentences[:4]]), 8000)
    turns = [["day 1/talk.wav", sentences[k][1], ["ali", "ayşe"][k % 2], 3 * k, 3 * k + 3] for k in range(4)]
    others = [[*row[:3], "", ""] for row in sentences[4:]]
    write_manifest([*turns, *others], ["path", "text", "speaker", "start", "end"])
    cli("align", "sentences.csv", "-o", "out", PLAIN, "--elan")
    document = Eaf("out/day 1/talk.eaf")
    assert {"ali - sentences", "ali - words", "ayşe - phones"} < set(document.get_tier_names())
    words = document.get_annotation_data_for_tier("ayşe - words")
    assert [(start + end) // 2000 for start, end, _ in words] == [3, 4, 5, 9, 10, 11]


def test_wrong_texts_are_ranked_first_by_align_and_by_label(cli, sentences):
    sentences[3][1] = next(row[1] for row in sentences if not set(row[1].split()) & set(sentences[3][1].split()))
    sentences[9][1] = " ".join([sentences[9][1]] * 30)
    write_manifest([*sentences, ["missing.wav", "bir", "ali", "train"]])
    result = cli("align", "sentences.csv", "-o", "out", PLAIN)
    rows = rows_of("out/fit.csv")
    assert [(row["path"], row["guess"]) for row in rows[:2]] == [
        ("../9.wav", "not aligned"),
        ("../3.wav", "likely wrong"),
    ]
    assert all(name in result.err for name in ("9.wav", "3.wav", "missing.wav")) and "shifted" not in result.err
    cli("label", "sentences.csv", "-o", "ranked.csv", PLAIN, "corpus.skip_unusable=true")
    assert [row["fit"] for row in rows_of("ranked.csv")] == [row["fit"] for row in rows] and len(rows) == 48


def test_rows_that_are_shifted_by_one_are_reported(cli, sentences):
    texts = [row[1] for row in sentences]
    texts[:10] = [texts[9], *texts[:9]]
    write_manifest([[f"{k}.wav", text, "ali" if k < 10 else "ayşe", ""] for k, text in enumerate(texts)])
    err = cli("align", "sentences.csv", "-o", "out", PLAIN).err
    assert "rows of ali are shifted by one" in err and "next row" in err and "rows of ayşe" not in err


def test_without_whisper_it_says_so_and_aligns(sentences, caplog, tmp_path, monkeypatch):
    def unreachable(*_, **__):
        raise OSError("no network")

    monkeypatch.setattr("asrexp.frontend.encoders.checkpoints._download", unreachable)
    table = asrexp.align(tmp_path / "sentences.csv", "frontend.model=nobody/whisper")
    assert "Aligning without Whisper" in caplog.text and not list(tmp_path.rglob("*.TextGrid"))
    assert table.tier.value_counts()[["sentences", "words"]].tolist() == [48, 144]


def test_a_folder_inside_the_corpus_is_refused(cli, sentences):
    assert "is in the corpus" in cli("align", ".", "-o", "out", status=2).err


def test_a_story_with_an_untold_opening_is_aligned_with_nothing_else_to_learn_from(corpora, tmp_path):
    true = {}
    for row in rows_of(corpora / "timit-sample/true_words.csv"):
        true.setdefault(Path(row["path"]).name, []).append((float(row["start"]), float(row["end"])))
    recordings = Source(path=str(corpora / "timit-sample/manifest.csv")).load().recordings[:70]
    told = recordings[4:]
    soundfile.write(tmp_path / "story.wav", np.concatenate([audio_of(r).samples for r in recordings]), 16000)
    (tmp_path / "story.txt").write_text("\r\n\r\n".join(r.label for r in told), encoding="utf-8")
    table = asrexp.align(tmp_path, "frontend.model=openai/whisper-tiny")
    assert table[table.tier == "sentences"].label.tolist() == [r.label for r in told]
    offsets = np.cumsum([r.seconds for r in recordings])[3:]
    expected = np.concatenate([np.array(true[r.path.name]) + offset for r, offset in zip(told, offsets)])
    errors = np.abs(table[table.tier == "words"][["start", "end"]].to_numpy() - expected)
    assert np.mean(errors <= 0.05) > 0.85 and np.mean(errors <= 0.02) > 0.6
