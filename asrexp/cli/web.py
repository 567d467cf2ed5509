"""The commands that serve a page."""

from argparse import Namespace
from pathlib import Path

from asrexp.api.checking import serve_manifest
from asrexp.base.files import quoted
from asrexp.cli.ports import free_port
from asrexp.corpus.writers.collection import Collection
from asrexp.web.server import serve


def demo(options: Namespace) -> int:
    """`asrexp demo`: serve the page until Ctrl-C."""
    # These are slow to import, and `review` needs no model.
    from asrexp.cli.recognition import chosen_model
    from asrexp.recognizer import Recognizer
    from asrexp.web.demo import demo_server

    recognizer, port = Recognizer.load(chosen_model(options.model)), free_port(options.port, 8000)
    collection = Collection(Path(options.save), joins=True) if options.save else None
    serve("The demo", demo_server(recognizer, port, collection))
    if options.save:
        print(f"To train on the saved clips: asrexp {quoted(f'corpus.path={options.save}')}")
    return 0


def review(options: Namespace) -> int:
    """`asrexp review`: serve the page until Ctrl-C."""
    path = serve_manifest(Path(options.manifest), options.keys, free_port(options.port, 8000)).path
    print(f"Each change is in {path}. To train on it: asrexp {quoted(f'corpus.path={path}')}")
    return 0
