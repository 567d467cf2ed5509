"""The demo's server, and its page in Chromium with a file as the microphone."""

import base64

import numpy as np
import pytest
import requests
import soundfile

from asrexp import Recognizer
from asrexp.audio import Audio
from asrexp.classifiers import HMMClassifier
from asrexp.corpus import Source
from asrexp.corpus.writers.collection import Collection
from asrexp.frontend import Frontend
from asrexp.web.demo import LARGEST_MEGABYTES, application, demo_server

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
    (answer,) = post(recognizer, "/recognize", take(1).read_bytes()).json["answers"]
    assert answer["best"][0] == {"label": "واحد", "confidence": pytest.approx(recognizer.recognize(take(1)).confidence)}
    assert {other["label"] for other in answer["best"]} == set(WORDS)
    assert recognizer.recognize(base64.b64decode(answer["sound"])).label == "واحد"


def test_a_file_of_several_words_gets_an_answer_for_each(recognizer, take):
    file = take(0, 1)
    assert soundfile.info(file).duration < 4
    answers = post(recognizer, "/recognize", file.read_bytes()).json["answers"]
    assert [answer["best"][0]["label"] or "<unk>" for answer in answers] == [w.label for w in recognizer.words(file)]
    assert len(answers) == 2


def test_a_rooms_rumble_is_no_word(recognizer, tmp_path):
    rumble = np.cumsum(np.random.default_rng(0).normal(0, 1e-3, 24000))
    soundfile.write(tmp_path / "room.wav", rumble - np.convolve(rumble, np.ones(801) / 801, "same"), 8000)
    assert post(recognizer, "/recognize", (tmp_path / "room.wav").read_bytes()).json["answers"] == []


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
def address(recognizer, serve, tmp_path):
    return serve(demo_server(recognizer, 0, Collection(tmp_path / "saved", joins=True)))


def test_a_long_recording_is_not_saved(address, tmp_path):
    soundfile.write(tmp_path / "long.flac", np.arange(8000 * 90) % 2 / 2, 8000)
    reply = requests.post(f"{address}save?label=a&speaker=b", (tmp_path / "long.flac").read_bytes(), timeout=30)
    assert "lasts over 1 min" in reply.json()["error"] and not list(tmp_path.rglob("*.wav"))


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


KEEP_STREAM = """{
    const open = navigator.mediaDevices.getUserMedia.bind(navigator.mediaDevices);
    navigator.mediaDevices.getUserMedia = async wanted => window.stream = await open(wanted);
}"""


@pytest.fixture
def listening(chromium, visit, address):
    """`listening(file)` is the page, with that file as its microphone."""

    def start(file):
        soundfile.write(
            file, np.pad(soundfile.read(file)[0], (0, 2000)), 8000
        )  # Chromium repeats a file's last moment.
        fake = ["--use-fake-ui-for-media-stream", "--use-fake-device-for-media-stream"]
        page = visit(address, chromium(*fake, f"--use-file-for-fake-audio-capture={file}%noloop"))
        page.evaluate(f"() => {KEEP_STREAM}")
        page.click("#listen")
        return page

    return start


def test_words_spoken_to_the_page_are_shown_saved_and_taken_back(listening, take, tmp_path):
    page = listening(take(1, 2))
    assert set(page.locator("#words span").all_inner_texts()) == set(WORDS)
    page.wait_for_selector("#answers li:nth-child(2)")
    settings = page.evaluate("stream.getTracks()[0].getSettings()")
    assert (settings["noiseSuppression"], settings["autoGainControl"]) == (False, False)
    assert page.locator(".word").all_inner_texts() == ["=üç", "واحد"]

    page.locator("form button").first.click()
    page.wait_for_selector("#answers .problem:has-text('your name')")
    page.fill("#speaker", "Ayşe")
    for row, label, state in ((1, "=üç", "Undo"), (2, "wrong", "Undo"), (2, None, "Save"), (2, "yeni", "Undo")):
        if label:
            page.fill(f"#answers li:nth-child({row}) input", label)
        page.click(f"#answers li:nth-child({row}) form button")
        page.wait_for_selector(f"#answers li:nth-child({row}) form button:text-is('{state}')")
    saved = Source(path=str(tmp_path / "saved")).load().recordings
    assert [(r.label, r.speaker) for r in saved] == [("=üç", "Ayşe"), ("yeni", "Ayşe")]
    assert len(list((tmp_path / "saved").rglob("*.wav"))) == 2

    page.wait_for_selector("#message:has-text('may be muted')")  # The file has ended.
    page.evaluate("stream.getTracks()[0].dispatchEvent(new Event('ended'))")
    page.wait_for_selector("#message:has-text('microphone is gone')")
    assert page.inner_text("#listen") == "Start listening"


def test_a_word_just_before_stop_is_recognised(listening, take):
    page = listening(take(1))
    page.wait_for_function("() => level.value > -45 && !listen.ariaBusy && !listen.click()", polling=5)
    page.wait_for_selector(".word")
    assert page.inner_text("#listen") == "Start listening"


def test_dropped_files_get_lasting_answers_by_name_even_without_a_microphone(visit, address, take, tmp_path):
    page = visit(address)
    page.click("#listen")
    page.wait_for_selector("#message:has-text('may not use the microphone')")
    (tmp_path / "empty.wav").touch()
    (tmp_path / "<b>text.wav").write_text("not a sound")
    (tmp_path / "cut.wav").write_bytes(take(1).read_bytes()[:-900])
    page.set_input_files(
        "#file", [tmp_path / "empty.wav", take(0, 1, 2), tmp_path / "<b>text.wav", tmp_path / "cut.wav"]
    )
    page.wait_for_selector(".place:has-text('cut.wav')")
    empty, text = page.locator("#answers .problem:visible").all_inner_texts()
    assert empty.startswith("empty.wav: is empty") and text.startswith("<b>text.wav: is damaged")
    assert page.inner_text("#answers .notice").startswith("cut.wav: is truncated")
    assert page.locator(".word").all_inner_texts() == [*WORDS, WORDS[1]]
    assert page.inner_text(".place").startswith("take.wav, 0:00.")

    (tmp_path / "my folder").mkdir()
    dragged = {"items": [], "files": [str(tmp_path / "my folder")], "dragOperationsMask": 1}
    tools = page.context.new_cdp_session(page)
    for kind in ("dragEnter", "dragOver", "drop"):
        tools.send("Input.dispatchDragEvent", {"type": kind, "x": 300, "y": 60, "data": dragged})
    page.wait_for_selector("#answers li:first-child:has-text('my folder: is a folder')")
    assert page.is_hidden("#working") and page.locator("#answers .problem:visible").count() == 3
