"""The demo's requests. It keeps nothing between them: a clip goes back to the page, which may send it to be saved."""

import io
import logging
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import flask
import numpy as np
from werkzeug.exceptions import NotFound, RequestEntityTooLarge
from werkzeug.serving import BaseWSGIServer

from asrexp.audio.reading import Audio, audio_from
from asrexp.audio.takes import stated_length
from asrexp.base.errors import DataError
from asrexp.base.text import clean, natural_order
from asrexp.classifiers.ctc import CTCClassifier
from asrexp.corpus.writers.collection import Collection
from asrexp.recognizer import Recognizer
from asrexp.web.answers import answers_to
from asrexp.web.server import guarded_application, local_server

LARGEST_MEGABYTES = 20
_LONGEST_MINUTES, _LONGEST_SAVED_MINUTES = 5, 1
_LONGEST_NAME, _LONGEST_LABEL = 200, 2000
_ELSEWHERE = "Use asrexp recognize or asrexp transcribe for it."


def demo_server(recognizer: Recognizer, port: int, collection: Collection | None = None) -> BaseWSGIServer:
    """A server on 127.0.0.1 that is ready for `serve_forever`. Clips can be saved only if there is a `collection`."""
    # The first answer loads the networks and kernels, and nobody should wait for that after speaking.
    noise = np.random.default_rng(0).normal(0, 0.1, 16000) * np.hanning(16000) ** 4
    answers_to(recognizer, Audio(noise.astype(np.float32), 16000))
    return local_server(application(recognizer, collection), port)


def application(recognizer: Recognizer, collection: Collection | None) -> flask.Flask:
    app, request, one_at_a_time = guarded_application(LARGEST_MEGABYTES * 2**20), flask.request, threading.Lock()

    def saving() -> Collection:
        if not collection:
            raise NotFound("Nothing is saved unless the demo is started with --save FOLDER.")
        return collection

    @app.get("/")
    def page() -> str:
        spells = isinstance(recognizer.classifier, CTCClassifier) and recognizer.classifier.abilities.decodes
        model = {
            "words": [] if spells else sorted(recognizer.classifier.classes_.tolist(), key=natural_order),
            "spells": spells,
            "refuses": bool(recognizer.reject),
            "sentences": recognizer.classifier.abilities.decodes,
            "synthetic": recognizer.synthetic,
            "saves": bool(collection),
            "megabytes": LARGEST_MEGABYTES,
        }
        return flask.render_template("demo.html", model=model)

    @app.post("/recognize")
    def recognize() -> dict[str, Any]:
        with one_at_a_time, _warnings() as warnings:
            audio = recognizer.read(_posted_sound(_LONGEST_MINUTES, _ELSEWHERE))
            return {"answers": answers_to(recognizer, audio), "warnings": warnings}

    @app.post("/save")
    def save() -> dict[str, str]:
        clips = saving()
        label, speaker = (clean(request.args.get(name, "")) for name in ("label", "speaker"))
        if not (0 < len(label) <= _LONGEST_LABEL and 0 < len(speaker) <= _LONGEST_NAME):
            raise DataError(f"Give what was said, and your name in at most {_LONGEST_NAME} characters.")
        audio = _posted_sound(_LONGEST_SAVED_MINUTES, "Save one word or sentence at a time.").checked()
        (id,) = clips.add(label, speaker, audio, [(0, audio.seconds)])
        return {"label": label, "id": id}

    @app.post("/undo")
    def undo() -> dict[str, str]:
        saving().take_back(request.args.get("id", ""))
        return {}

    return app


def _posted_sound(most_minutes: int, remedy: str) -> Audio:
    """The request's sound, under the name that the page gave it. One that is too long is refused before decoding."""
    name = clean(flask.request.args.get("name", "")) or "The recording"
    try:
        file = io.BytesIO(flask.request.get_data())
    except RequestEntityTooLarge:
        raise RequestEntityTooLarge(f"{name}: is larger than {LARGEST_MEGABYTES} MB. {remedy}") from None
    if not file.getvalue():
        raise DataError(f"{name}: is empty (0 bytes). Copy or record it again.")
    file.name = name
    if stated_length(file) > 60 * most_minutes or (audio := audio_from(file)).seconds > 60 * most_minutes:
        raise DataError(f"{name}: lasts over {most_minutes} min. {remedy}")
    return audio


@contextmanager
def _warnings() -> Iterator[list[str]]:
    """Yield a list that gains each warning that this thread logs in the block."""
    messages: list[str] = []
    thread = threading.get_ident()

    class Keeper(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            if record.thread == thread:
                messages.append(record.getMessage())

    logger = logging.getLogger("asrexp")
    logger.addHandler(keeper := Keeper(logging.WARNING))
    try:
        yield messages
    finally:
        logger.removeHandler(keeper)
