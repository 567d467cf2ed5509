"""Trying a model in the browser."""

import sys
import webbrowser
from argparse import Namespace
from pathlib import Path

from asrexp.cli.ports import free_port
from asrexp.cli.recognition import chosen_model
from asrexp.corpus.writers.collection import Collection
from asrexp.demo.server import demo_server
from asrexp.recognizer import Recognizer


def demo(options: Namespace) -> int:
    """`asrexp demo`: serve the page until Ctrl-C."""
    recognizer, port = Recognizer.load(chosen_model(options.model)), free_port(options.port, 8000)
    server = demo_server(recognizer, port, Collection(Path(options.save)) if options.save else None)
    address = f"http://127.0.0.1:{port}/"
    print(f"The demo is at {address} (Ctrl-C stops it)", flush=True)
    if sys.stdout.isatty():
        webbrowser.open(address)
    server.serve_forever()
    if options.save:
        print(f"To train on the saved clips: asrexp corpus.path={options.save}")
    return 0
