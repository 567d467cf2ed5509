"""The demo's server. It keeps nothing between requests: a clip goes back to the page, which may send it to be saved."""

import base64
import logging
import threading
from pathlib import Path
from typing import Any

import flask
import numpy as np
from werkzeug.exceptions import Forbidden, HTTPException, NotFound, RequestEntityTooLarge
from werkzeug.serving import BaseWSGIServer, make_server

from asrexp.audio.reading import Audio, wav_bytes
from asrexp.audio.words import find_words, holds_several_words
from asrexp.base.errors import AsrexpError, DataError
from asrexp.base.text import clean, natural_order
from asrexp.classifiers.ctc import CTCClassifier
from asrexp.corpus.recordings import UNKNOWN
from asrexp.corpus.writers.collection import Collection
from asrexp.recognizer import Recognizer

LARGEST_MEGABYTES = 20
_LONGEST_SECONDS = 300
_LONGEST_NAME = 200
_POLICY = (
    "default-src 'none'; script-src 'unsafe-inline' blob:; style-src 'unsafe-inline'; img-src data:; media-src blob:; "
    "connect-src 'self'; frame-ancestors 'none'"
)


def demo_server(recognizer: Recognizer, port: int, collection: Collection | None = None) -> BaseWSGIServer:
    """A server on 127.0.0.1 that is ready for `serve_forever`. Clips can be saved only if there is a `collection`."""
    logging.getLogger("werkzeug").setLevel(logging.ERROR)
    # The first answer loads the networks and kernels, and nobody should wait for that after speaking.
    recognizer.recognize(Audio(np.random.default_rng(0).normal(0, 0.1, 16000).astype(np.float32), 16000))
    return make_server("127.0.0.1", port, application(recognizer, collection), threaded=True)


def application(recognizer: Recognizer, collection: Collection | None) -> flask.Flask:
    app, request, one_at_a_time = flask.Flask(__name__, static_folder=None), flask.request, threading.Lock()
    app.config["MAX_CONTENT_LENGTH"] = LARGEST_MEGABYTES * 2**20
    app.before_request(_refuse_strangers)
    app.register_error_handler(HTTPException, _error)
    app.register_error_handler(AsrexpError, _error)

    @app.get("/")
    def page() -> tuple[str, dict[str, str]]:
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
        template = Path(__file__).with_name("page.html").read_text(encoding="utf-8")
        return flask.render_template_string(template, model=model), {"Content-Security-Policy": _POLICY}

    @app.post("/recognize")
    def recognize() -> dict[str, Any]:
        content = request.get_data()
        with one_at_a_time:
            return {"answers": [_answer(recognizer, clip) for clip in _clips(recognizer, content)]}

    @app.post("/save")
    def save() -> dict[str, str]:
        if not collection:
            raise NotFound("Nothing is saved unless the demo is started with --save FOLDER.")
        label, speaker = (clean(request.args.get(name, "")) for name in ("label", "speaker"))
        if not (0 < len(label) <= _LONGEST_NAME and 0 < len(speaker) <= _LONGEST_NAME):
            raise DataError(f"Give the word and your name, each in at most {_LONGEST_NAME} characters.")
        audio = recognizer.read(request.get_data())
        with one_at_a_time:
            collection.add(label, speaker, audio, [(0, audio.seconds)])
        return {"label": label}

    return app


def _refuse_strangers() -> None:
    """Any page in the browser can send requests here, under our address or under a name that it points at us."""
    request = flask.request
    ours = [f"{name}:{request.environ['SERVER_PORT']}".removesuffix(":80") for name in ("127.0.0.1", "localhost")]
    host = request.headers.get("Host")
    if host not in ours or request.headers.get("Origin", f"http://{host}") != f"http://{host}":
        raise Forbidden("The demo answers only its own page.")


def _error(error: Exception) -> tuple[dict[str, str | None], int]:
    if isinstance(error, RequestEntityTooLarge):
        return {"error": f"That file is larger than {LARGEST_MEGABYTES} MB. Use asrexp recognize for it."}, 413
    if isinstance(error, HTTPException):
        return {"error": error.description}, error.code or 500
    return {"error": str(error)}, 400


def _clips(recognizer: Recognizer, content: bytes) -> list[Audio]:
    """The recording, or its words if it has several, as `recognize --words` cuts them."""
    audio = recognizer.read(content)
    if audio.seconds > _LONGEST_SECONDS:
        raise DataError(f"That recording lasts over {_LONGEST_SECONDS // 60} minutes. Use asrexp recognize for it.")
    if recognizer.classifier.abilities.decodes or not holds_several_words(audio):
        return [audio]
    return [audio.cut(*span) for span in find_words(audio)]


def _answer(recognizer: Recognizer, clip: Audio) -> dict[str, Any]:
    can_rank = recognizer.classifier.abilities.weighs and not recognizer.classifier.abilities.decodes
    ranked = recognizer.best(clip, 3) if can_rank else [recognizer.recognize(clip)]
    best = [{"label": None if label == UNKNOWN else label, "confidence": confidence} for label, confidence in ranked]
    return {"best": best, "sound": base64.b64encode(wav_bytes(clip)).decode()}
