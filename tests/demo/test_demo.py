"""The demo's server, and its page in Chromium with a file as the microphone."""

import base64
import shutil
import threading

import numpy as np
import pytest
import requests
import soundfile

from asrexp import Recognizer
from asrexp.audio import Audio
from asrexp.classifiers import HMMClassifier
from asrexp.corpus import Source
from asrexp.corpus.writers.collection import Collection
from asrexp.demo.server import LARGEST_MEGABYTES, application, demo_server
from asrexp.frontend import Frontend

WORDS = ["</script><b>bir", "واحد", "=üç"]
OWN = "http://127.0.0.1:8000"


@pytest.fixture(scope="module")
def recognizer(said):
    sounds, labels = zip(*((said(word, voice), label) for word, label in enumerate(WORDS) for voice in range(12)))
    speakers = [str(k % 12) for k in range(len(labels))]
    return Recognizer(Frontend(), HMMClassifier(5, 1)).trained(sounds, labels, speakers, 8000, reject=0.03)


@pytest.fixture
def take(said, tmp_path):
    """Writes some words, with pauses, and returns the file."""

    def write(*words):
        samples = np.concatenate([np.pad(said(word), 2000) for word in words])
        soundfile.write(tmp_path / "take.wav", samples + np.random.default_rng(0).normal(0, 1e-4, len(samples)), 8000)
        return tmp_path / "take.wav"

    return write


def post(recognizer, path, content, address=OWN, **headers):
    return application(recognizer, None).test_client().post(path, base_url=address, data=content, headers=headers)


def test_the_answer_is_that_of_recognize(recognizer, take):
    ((answer,),) = post(recognizer, "/recognize", take(1).read_bytes()).json.values()
    assert answer["best"][0] == {"label": "واحد", "confidence": pytest.approx(recognizer.recognize(take(1)).confidence)}
    assert {other["label"] for other in answer["best"]} == set(WORDS)
    assert recognizer.recognize(base64.b64decode(answer["sound"])).label == "واحد"


def test_a_file_of_several_words_gets_an_answer_for_each(recognizer, take):
    file = take(0, 1, 2, 1, 0)
    answers = post(recognizer, "/recognize", file.read_bytes()).json["answers"]
    assert [answer["best"][0]["label"] or "<unk>" for answer in answers] == [w.label for w in recognizer.words(file)]
    assert len(answers) == 5


def test_a_refusal_has_no_label(recognizer, tmp_path):
    soundfile.write(tmp_path / "beep.wav", np.pad(np.sin(np.arange(4000)), 2000) / 2, 8000)
    (answer,) = post(recognizer, "/recognize", (tmp_path / "beep.wav").read_bytes()).json["answers"]
    assert answer["best"][0]["label"] is None


@pytest.mark.parametrize(
    ("address", "origin"),
    [(OWN, "http://example.test"), (OWN, "null"), (OWN, "http://127.0.0.1:81"), ("http://example.test:8000",) * 2],
)
def test_other_origins_and_host_names_are_refused(recognizer, take, address, origin):
    assert post(recognizer, "/recognize", take(1).read_bytes(), address, Origin=origin).status_code == 403


def test_what_cannot_be_used_gets_a_message(recognizer, take):
    assert post(recognizer, "/recognize", bytes(LARGEST_MEGABYTES * 2**20 + 1)).status_code == 413
    assert post(recognizer, "/recognize", b"not a sound").status_code == 400
    assert "--save" in post(recognizer, "/save?label=a&speaker=b", take(1).read_bytes()).json["error"]


@pytest.fixture
def address(recognizer, tmp_path):
    server = demo_server(recognizer, 0, Collection(tmp_path / "saved"))
    threading.Thread(target=server.serve_forever, args=[0.05], daemon=True).start()
    yield f"http://127.0.0.1:{server.port}/"
    server.shutdown()


def test_a_saved_name_stays_inside_the_folder(address, take, tmp_path):
    names = {"label": "../../x", "speaker": "../y"}
    assert requests.post(f"{address}save", take(1).read_bytes(), params=names, timeout=30).ok
    (recording,) = Source(path=str(tmp_path / "saved")).load().recordings
    assert (recording.label, recording.speaker, recording.path.resolve().parents[1].name) == (
        "../../x",
        "../y",
        "saved",
    )


def test_a_clip_joins_a_manifest_of_labels(take, said, tmp_path):
    (tmp_path / "labels.csv").write_text(f"path,label,speaker,start,end,labelled_by\n{take(0).name},a,s,0,1,model\n")
    Collection(tmp_path / "labels.csv").add("b", "t", Audio(said(1), 8000), [(0, 0.5)])
    recordings = Source(path=str(tmp_path / "labels.csv")).load().recordings
    assert [(r.label, r.speaker, r.by_model) for r in recordings] == [("a", "s", True), ("b", "t", False)]


@pytest.fixture
def chromium():
    if not (program := shutil.which("chromium")):
        pytest.skip("needs Chromium")
    with pytest.importorskip("playwright.sync_api").sync_playwright() as driver:
        yield lambda *flags: driver.chromium.launch(executable_path=program, args=list(flags)).new_page()


def test_words_spoken_to_the_page_are_shown_and_saved(chromium, address, take, tmp_path):
    fake = ["--use-fake-ui-for-media-stream", "--use-fake-device-for-media-stream"]
    page, requested = chromium(*fake, f"--use-file-for-fake-audio-capture={take(1, 2)}%noloop"), []
    page.on("request", lambda request: requested.append(request.url))
    page.goto(address)
    assert set(page.locator("#words span").all_inner_texts()) == set(WORDS)
    page.click("#listen")
    page.wait_for_selector("#answers li:nth-child(2)")
    settings = page.evaluate("microphone.stream.getTracks()[0].getSettings()")
    assert (settings["noiseSuppression"], settings["autoGainControl"]) == (False, False)
    page.click("#listen")
    assert page.locator(".word").all_inner_texts() == ["=üç", "واحد"]

    page.locator("form button").first.click()
    page.wait_for_selector("#message:has-text('your name')")
    page.fill("#speaker", "Ayşe")
    page.locator("form input").last.fill("yeni")
    for row in (1, 2):
        page.click(f"#answers li:nth-child({row}) form button")
        page.wait_for_selector(f"#answers li:nth-child({row}):has-text('Saved as')")
    saved = Source(path=str(tmp_path / "saved")).load().recordings
    assert [(r.label, r.speaker) for r in saved] == [("=üç", "Ayşe"), ("yeni", "Ayşe")]
    assert all(url.startswith((address, "blob:")) for url in requested)


def test_a_refused_microphone_gets_a_plain_message_and_a_file_still_works(chromium, address, take):
    page = chromium("--use-fake-device-for-media-stream", "--deny-permission-prompts")
    page.goto(address)
    page.click("#listen")
    page.wait_for_selector("#message:has-text('may not use the microphone')")
    page.set_input_files("#file", take(1))
    assert page.inner_text(".word") == "واحد"
