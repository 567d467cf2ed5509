import shutil
from dataclasses import replace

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
