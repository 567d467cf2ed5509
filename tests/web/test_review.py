"""The page that checks a manifest, in Chromium."""

import csv
import errno
import io
import re

import numpy as np
import pytest
import soundfile

import asrexp
from asrexp.cli.ports import free_port
from asrexp.corpus import Source
from asrexp.corpus.recordings import Recording
from asrexp.corpus.writers.manifest import Manifest
from asrexp.labelling.clips import Proposal
from asrexp.labelling.output import write_manifest
from asrexp.web.review import application
from asrexp.web.server import local_server

WORDS = ["</script><b>x", "واحد", '=a,"b"']
LIST = ["a", "b", "c", "d", "e", "ab"]


def column(manifest, name):
    with open(manifest, encoding="utf-8-sig") as file:
        return [row[name] for row in csv.DictReader(file)]


def press(page, *keys):
    for key in keys:
        page.keyboard.press(key)


@pytest.fixture
def take(said, tmp_path):
    """Five words, one every two seconds."""
    soundfile.write(
        tmp_path / "take.wav", np.concatenate([np.pad(said(k), (4000, 12000))[:16000] for k in range(5)]), 8000
    )
    return tmp_path / "take.wav"


@pytest.fixture
def reading(take, tmp_path):
    """The manifest of a take of LIST, whose labels are a to e."""
    clips = [
        Recording(take, LIST[k], "ali", "", 2 * k + 0.5, 2 * k + 1.5, by_model=True, speaker_guessed=True)
        for k in range(5)
    ]
    write_manifest(tmp_path / "m.csv", [Proposal(clip, k / 5, entry=k) for k, clip in enumerate(clips)], LIST, [])
    return tmp_path / "m.csv"


@pytest.fixture
def review(serve, visit):
    def open_page(manifest):
        page = visit(serve(local_server(application(Manifest(manifest)), 0)))
        page.wait_for_selector("tr.current svg")
        return page

    return open_page


def test_each_key_and_click_is_in_the_manifest_at_once(review, said, tmp_path):
    proposals = []
    for k in range(30):
        soundfile.write(tmp_path / f"{k}.wav", said(k % 3, k // 3), 8000)
        clip = Recording(tmp_path / f"{k}.wav", WORDS[k % 3], "s", by_model=True)
        proposals.append(Proposal(clip, 1 - k / 30, WORDS[0] if k == 26 else ""))
    write_manifest(manifest := tmp_path / "my #1.csv", proposals, WORDS, [proposals[2].recording])
    page = review(manifest)
    page.on("dialog", lambda dialog: dialog.accept())
    assert "29.wav" in page.inner_text("tr.current") and not page.query_selector("#rows b")
    for key, k in (("Space", 29), ("e", 2)):
        with page.expect_request(re.compile("blob:")):
            press(page, key)
        page.wait_for_function(
            "seconds => Math.abs(player.duration - seconds) < 0.001", arg=len(said(2, k // 3)) / 8000
        )
    press(page, "Enter", "d", "r")  # clips 29, 28 and 27
    page.keyboard.type("yeni dört")
    press(page, "Enter", "s", "d", "u")  # 27, 26, then 25 is dropped and restored
    page.click("#next")
    page.click("tr:has-text('0.wav') .drop")
    assert page.evaluate("document.documentElement.scrollWidth") <= 800

    read = {int(r.path.stem): r for r in Source(path=str(manifest)).load().recordings}
    assert set(range(30)) - set(read) == {0, 28}
    checked = {k: r.label for k, r in read.items() if not r.by_model}
    assert checked == {29: WORDS[2], 27: "yeni dört", 26: WORDS[0]} and read[25].label == WORDS[1]
    page.reload()
    assert "5 checked" in page.inner_text("#status") and "25.wav" in page.inner_text("tr.current")


def test_a_killed_server_loses_nothing_and_undo_outlives_it(reading, spawn, visit):
    before, port = reading.read_bytes(), free_port(None, 8400)

    def started():
        server = spawn("review", reading, "--port", port)
        assert str(port) in server.stdout.readline()
        return server

    server, page = started(), visit(f"http://127.0.0.1:{port}/")
    press(page, "d")
    server.kill(), server.wait()
    press(page, "r", "c", "Enter")
    assert "Not saved. asrexp has stopped" in page.inner_text("#problem")
    assert page.input_value("tr.current input") == "c" and column(reading, "label") == ["", *"bcde"]
    server = started()
    page.click("#again")
    server.kill(), server.wait()
    assert column(reading, "label") == ["", *"ccde"] and page.is_hidden("#problem")
    started()
    page.reload()
    press(page, "u", "u")
    assert reading.read_bytes() == before


@pytest.mark.parametrize(("number", "cause"), [(errno.EACCES, "Excel"), (errno.ENOSPC, "Free some space")])
def test_a_change_that_cannot_be_written_says_so_and_stays(review, reading, monkeypatch, number, cause):
    def refuse(*_):
        raise OSError(number, "refused")

    page = review(reading)
    with monkeypatch.context() as patch:
        patch.setattr("os.replace", refuse)
        press(page, "r", "e", "Enter")
        page.locator(".accept").nth(3).click()
    assert cause in page.inner_text("#problem") and page.input_value("tr.current input") == "e"
    assert set(column(reading, "labelled_by")) == {"model"}
    page.click("#again")
    assert column(reading, "label") == [*"ebcde"]


def test_a_second_tab_cannot_put_old_values_back(review, visit, reading):
    first = review(reading)
    second = visit(first.url)
    press(first, "r", "e", "Enter")
    press(second, "Enter")
    assert "changed elsewhere" in second.inner_text("#problem") and second.input_value("tr.current input") == "e"
    press(first, "d")
    press(second, "u")
    assert column(reading, "label") == ["e", "", *"cde"]


def test_later_words_follow_from_the_clip_that_was_just_corrected(review, reading):
    page = review(reading)
    page.focus("#in-time")
    press(page, "Space", "Enter", "r", "c", "Enter", "f")
    assert column(reading, "label") == [*"acde", "ab"]
    assert column(reading, "labelled_by") == ["person"] * 2 + ["model"] * 3
    press(page, "u")
    assert column(reading, "label") == [*"accde"]


def test_a_typed_label_is_saved_on_leaving_and_a_new_word_needs_a_yes(review, reading):
    page, answers = review(reading), ["dismiss", "accept"]
    page.on("dialog", lambda dialog: getattr(dialog, answers.pop(0))())
    for row, typed in enumerate(["slip", "new", "d"]):
        page.locator("#rows input").nth(row).fill(typed)
    page.locator(".play").nth(3).click()
    press(page, "d")
    assert column(reading, "label") == ["a", "new", "d", "", "e"]


def test_escape_keeps_the_old_label_and_buttons_work_by_keyboard(review, reading):
    page, before = review(reading), reading.read_bytes()
    press(page, "ArrowDown", "r", "a", "Escape", "ArrowDown")
    assert reading.read_bytes() == before and page.locator("#rows input").nth(1).input_value() == "b"
    for row, key in ((0, "Enter"), (3, "Space")):
        page.locator(".accept").nth(row).focus()
        press(page, "Tab", key)
    assert column(reading, "label") == ["", *"bc", "", "e"] and column(reading, "labelled_by").count("person") == 2


def test_keys_go_by_their_letter_or_in_another_script_by_their_place(review, reading):
    page = review(reading)
    for key, code in [("d", "KeyE"), ("ı", "KeyD"), ("в", "KeyD"), ("ü", "KeyU"), ("्", "KeyD")]:
        page.dispatch_event("tr.current", "keydown", {"key": key, "code": code})
    assert column(reading, "label") == ["", "", "", *"de"]


def test_only_a_drag_of_an_edge_moves_it_and_speakers_can_be_confirmed(review, reading):
    page, before = review(reading), reading.read_bytes()
    page.wait_for_selector("tr:nth-child(2) svg")
    box = page.locator(".wave").nth(1).bounding_box()

    def drag(start, end):  # It shows 1.7 to 4.3 s.
        page.mouse.move(box["x"] + (start - 1.7) / 2.6 * box["width"], box["y"] + 9)
        page.mouse.down()
        page.mouse.move(box["x"] + (end - 1.7) / 2.6 * box["width"], box["y"] + 9)
        page.mouse.up()

    drag(3, 3.01), drag(3.5, 3.51), drag(3, 3.3)
    assert reading.read_bytes() == before
    drag(3.5, 4)
    press(page, "ArrowLeft")
    page.check("#speakers")
    corpus = Source(path=str(reading)).load()
    assert (corpus.recordings[1].start, corpus.recordings[1].end) == pytest.approx((2.47, 4), abs=0.02)
    assert not corpus.speakers_guessed


@pytest.fixture
def drafts(take, tmp_path):
    lines = [
        "path,start,end,text,confidence,labelled_by,doubtful,note",
        "take.wav,0.3,3.7,bir iki,0.9,model,,",
        "take.wav,4.3,7.7,üç dört,0.2,model,dört,noisy",
        "take.wav,8.3,9.7,bɛş,0.5,model,,loud",
    ]
    (tmp_path / "drafts.csv").write_text("\n".join(lines), encoding="utf-8")
    return tmp_path / "drafts.csv"


def test_a_draft_is_corrected_by_keyboard_with_the_languages_letters(review, drafts):
    page = review(drafts)
    assert page.locator("#rows mark").all_inner_texts() == ["dört"]
    assert page.locator("#letters button").all_inner_texts() == [*"çɛöşü"]
    press(page, "Control+Shift+Enter")
    page.wait_for_function("() => player.playbackRate < 0.8 && Math.abs(player.duration - 3.4) < 0.01")
    press(page, "End", "Space", "Tab", "e", "Enter", "Tab", "ArrowLeft", "Space", "Enter", "Enter")
    assert column(drafts, "text") == ["bir iki", "üç dört ɛü", "bɛş"]
    assert column(drafts, "labelled_by") == ["model", "person", "person"] and not page.query_selector("#rows mark")
    page.check("#in-time")
    page.reload()
    assert [box.input_value() for box in page.locator("textarea").all()] == column(drafts, "text")
    assert page.evaluate("document.documentElement.scrollWidth") <= 800


def test_a_stretch_is_split_in_its_pause_and_joined(review, drafts):
    page = review(drafts)
    press(page, "Home", "ArrowRight", "ArrowRight", "Shift+Enter")
    cut = float(column(drafts, "end")[1])
    assert column(drafts, "text") == ["bir iki", "üç", "dört", "bɛş"] and 5.2 < cut < 6.6
    press(page, "Escape", "Shift+ArrowRight")
    assert float(column(drafts, "start")[2]) == float(column(drafts, "end")[1]) == pytest.approx(cut + 0.03, abs=1e-3)
    press(page, "ArrowDown", "j")
    assert column(drafts, "text")[2:] == ["dört bɛş"] and column(drafts, "note")[2] == "noisy loud"
    assert float(column(drafts, "end")[2]) == 9.7
    press(page, "u", "u", "u")
    assert column(drafts, "text") == ["bir iki", "üç dört", "bɛş"] and column(drafts, "note") == ["", "noisy", "loud"]


def test_python_gets_the_table_when_the_server_is_stopped(drafts, monkeypatch):
    monkeypatch.setattr("werkzeug.serving.BaseWSGIServer.serve_forever", lambda server: server.server_close())
    assert asrexp.review(drafts).note.tolist() == ["", "noisy", "loud"]


def test_the_server_answers_only_its_page_and_plays_only_its_rows(reading, take):
    client = application(Manifest(reading)).test_client()
    row = client.get("/rows").json["rows"][1]
    samples, rate = soundfile.read(io.BytesIO(client.get("/sound", query_string={"id": row["id"]}).data))
    np.testing.assert_allclose(samples, soundfile.read(take)[0][round(1.7 * rate) : round(4.3 * rate)], atol=1e-4)
    assert client.get("/sound", query_string={"id": str(take)}).status_code == 409
    drop = {"kind": "text", "id": row["id"], "text": "", "version": ""}
    assert client.post("/change", json=drop, headers={"Origin": "http://example.test"}).status_code == 403
    assert client.get("/rows", base_url="http://example.test").status_code == 403
    assert client.post("/change", json=drop | {"text": None}).status_code == 400
    assert column(reading, "label") == [*"abcde"]


@pytest.mark.parametrize(
    ("name", "content", "remedy"),
    [("m.csv", "a,b\n", "no manifest"), ("m.csv", "path,label\n", "no rows"), ("m.xlsx", "PK\3\4", "Save it as CSV")],
)
def test_what_cannot_be_reviewed_is_refused(cli, tmp_path, name, content, remedy):
    (tmp_path / name).write_text(content)
    assert remedy in cli("review", name, status=1).err
