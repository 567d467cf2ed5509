import shutil
from dataclasses import replace

import numpy as np
import pytest
import soundfile

from asrexp.corpus import Source
from asrexp.corpus.recordings import Recording
from asrexp.labelling.clips import Proposal
from asrexp.labelling.output import write_manifest

WORDS = ["</script><b>x", "واحد", '=a,"b"']


@pytest.fixture(scope="module")
def browser():
    if not (program := shutil.which("chromium")):
        pytest.skip("needs Chromium")
    with pytest.importorskip("playwright.sync_api").sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=program)


def test_keys_and_clicks_survive_a_reload_and_give_a_manifest(browser, said, tmp_path):
    proposals = []
    for k in range(30):
        soundfile.write(tmp_path / f"{k}.wav", said(k % 3, k // 3), 8000)
        proposals.append(Proposal(Recording(tmp_path / f"{k}.wav", WORDS[k % 3], "s", by_model=True), 1 - k / 30))
    proposals[26] = replace(proposals[26], suggestion=WORDS[0])
    page, addresses, errors = browser.new_page(), [], []
    page.on("request", lambda request: addresses.append(request.url))
    page.on("dialog", lambda dialog: dialog.accept())
    page.on("pageerror", lambda error: errors.append(error))
    page.goto(write_manifest(tmp_path / "my #1.csv", proposals, WORDS, []).as_uri())
    assert "29.wav" in page.inner_text("tr.current") and not page.query_selector("#rows b")
    page.keyboard.press("Space")
    page.wait_for_function("player.duration > 0.2")
    for key in ("Enter", "d", "r"):  # clips 29, 28 and 27
        page.keyboard.press(key)
    page.keyboard.type("yeni dört")
    for key in ("Enter", "s", "d", "u"):  # 27, 26, then 25 is dropped and restored
        page.keyboard.press(key)
    page.click("#next")
    page.click("tr:has-text('0.wav') .drop")
    page.reload()
    assert "5 checked" in page.inner_text("#status")
    with page.expect_download() as download:
        page.click("#save")
    download.value.save_as(tmp_path / "checked.csv")

    read = {int(r.path.stem): r for r in Source(path=str(tmp_path / "checked.csv")).load().recordings}
    assert set(range(30)) - set(read) == {0, 28}
    checked = {k: r.label for k, r in read.items() if not r.by_model}
    assert checked == {29: WORDS[2], 27: "yeni dört", 26: WORDS[0]} and read[25].label == WORDS[1]
    assert not errors and all(address.startswith(("file:", "blob:")) for address in addresses)


@pytest.fixture
def reading(browser, said, tmp_path):
    """The page of a take of five words, whose labels are one too early from the second on. Then the saved corpus."""
    soundfile.write(tmp_path / "take.wav", np.concatenate([np.pad(said(k), 4000)[:16000] for k in range(5)]), 8000)
    clip = Recording(tmp_path / "take.wav", "", "ali", by_model=True, speaker_guessed=True)
    clips = [replace(clip, label="abcdef"[k], start=2 * k + 0.5, end=2 * k + 1.5) for k in range(5)]
    proposals = [Proposal(clip, k / 5, entry=k) for k, clip in enumerate(clips)]
    page = browser.new_page()
    page.goto(write_manifest(tmp_path / "m.csv", proposals, list("abcdef"), []).as_uri())

    def saved():
        with page.expect_download() as download:
            page.click("#save")
        download.value.save_as(tmp_path / "checked.csv")
        return Source(path=str(tmp_path / "checked.csv")).load()

    return page, saved


def test_a_label_typed_without_enter_is_saved_and_later_words_follow(reading):
    page, saved = reading
    page.locator("#rows input").nth(1).fill("c")
    page.locator(".follow").nth(1).click()
    recordings = saved().recordings
    assert [r.label for r in recordings] == list("acdef")
    assert [r.by_model for r in recordings] == [True, False, True, True, True]


def test_playing_a_row_selects_it(reading):
    page, saved = reading
    page.locator(".play").nth(2).click()
    page.keyboard.press("d")
    assert saved().words == list("abde")


def test_a_label_that_is_not_in_the_list_needs_a_yes(reading):
    page, saved = reading
    answers = ["dismiss", "accept"]
    page.on("dialog", lambda dialog: getattr(dialog, answers.pop(0))())
    for row, typed in enumerate(["slip", "new"]):
        page.locator("#rows input").nth(row).fill(typed)
    page.hover("#save")
    page.mouse.down()
    assert answers == ["accept"]  # A question now would swallow the click.
    page.mouse.move(0, 0)
    page.mouse.up()
    assert saved().words == ["a", "new", "c", "d", "e"]


def test_a_clips_edges_can_be_dragged_and_its_speaker_confirmed(reading):
    page, saved = reading
    assert saved().speakers_guessed
    box = page.locator(".wave svg").nth(1).bounding_box()  # It shows 1.7 to 4.3 s.
    page.mouse.move(box["x"] + 0.7 * box["width"], box["y"] + 9)
    page.mouse.down()
    page.mouse.move(box["x"] + 0.9 * box["width"], box["y"] + 9)
    page.mouse.up()
    page.keyboard.press("ArrowLeft")
    page.check("#speakers")
    corpus = saved()
    assert (corpus.recordings[1].start, corpus.recordings[1].end) == pytest.approx((2.47, 1.7 + 0.9 * 2.6), abs=0.02)
    assert not corpus.speakers_guessed
