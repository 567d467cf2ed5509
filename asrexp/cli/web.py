"""The commands that serve a page."""

import sys
import webbrowser
from argparse import Namespace
from pathlib import Path

from werkzeug.serving import BaseWSGIServer

from asrexp.base.errors import ConfigError
from asrexp.base.files import quoted
from asrexp.cli.ports import free_port
from asrexp.corpus.source import Source
from asrexp.corpus.transcripts import letters_in
from asrexp.corpus.writers.collection import Collection
from asrexp.corpus.writers.manifest import Manifest
from asrexp.web.review import application
from asrexp.web.server import local_server


def demo(options: Namespace) -> int:
    """`asrexp demo`: serve the page until Ctrl-C."""
    # These are slow to import, and `review` needs no model.
    from asrexp.cli.recognition import chosen_model
    from asrexp.recognizer import Recognizer
    from asrexp.web.demo import demo_server

    recognizer, port = Recognizer.load(chosen_model(options.model)), free_port(options.port, 8000)
    collection = Collection(Path(options.save), joins=True) if options.save else None
    _serve("The demo", demo_server(recognizer, port, collection))
    if options.save:
        print(f"To train on the saved clips: asrexp {quoted(f'corpus.path={options.save}')}")
    return 0


def review(options: Namespace) -> int:
    """`asrexp review`: serve the page until Ctrl-C."""
    path = Path(options.manifest)
    if path.is_dir():
        path /= "manifest.csv"
    if not path.is_file():
        raise ConfigError(f"{path} does not exist. Give a manifest, as asrexp label or asrexp transcribe writes one.")
    source = _source_by(options.keys)
    app = application(Manifest(path, source.encoding), letters_in(source.letters, source.encoding), source.task)
    _serve("The page", local_server(app, free_port(options.port, 8000)))
    print(f"Each change is in {path}. To train on it: asrexp {quoted(f'corpus.path={path}')}")
    return 0


def _source_by(keys: list[str]) -> Source:
    if not keys:
        return Source()
    from asrexp.config.composition import Composer

    return Composer(keys).points()[0].experiment.corpus


def _serve(what: str, server: BaseWSGIServer) -> None:
    address = f"http://127.0.0.1:{server.port}/"
    print(f"{what} is at {address} (Ctrl-C stops it)", flush=True)
    if sys.stdout.isatty():
        webbrowser.open(address)
    server.serve_forever()
