"""What both pages share: a server on 127.0.0.1 that answers no other page, and gives its errors as JSON."""

import logging
import sys
import webbrowser

import flask
from werkzeug.exceptions import Forbidden, HTTPException
from werkzeug.serving import BaseWSGIServer, make_server

from asrexp.base.errors import AsrexpError, ConfigError, DataError
from asrexp.corpus.writers.table import RowChanged

_HEADERS = {
    "Content-Security-Policy": "default-src 'none'; script-src 'self'; style-src 'self'; img-src data:; "
    "media-src blob:; connect-src 'self'; frame-ancestors 'none'",
    "Cross-Origin-Resource-Policy": "same-origin",  # Another site's <audio> sends no Origin.
    "Cache-Control": "no-store",
}


def guarded_application(largest_bytes: int) -> flask.Flask:
    """An application that serves the pages' scripts, and takes requests of at most this size."""
    app = flask.Flask(__name__)
    app.config["MAX_CONTENT_LENGTH"] = largest_bytes
    app.before_request(_refuse_strangers)
    app.after_request(_with_headers)
    app.register_error_handler(HTTPException, _error)
    app.register_error_handler(AsrexpError, _error)
    return app


def local_server(app: flask.Flask, port: int) -> BaseWSGIServer:
    """A server on 127.0.0.1 that is ready for `serve_forever`."""
    logging.getLogger("werkzeug").setLevel(logging.ERROR)
    return make_server("127.0.0.1", port, app, threaded=True)


def serve(what: str, server: BaseWSGIServer) -> None:
    """Print the server's address, open it if a person is at the terminal, and answer until Ctrl-C."""
    address = f"http://127.0.0.1:{server.port}/"
    print(f"{what} is at {address} (Ctrl-C stops it)", flush=True)
    if sys.stdout.isatty():
        webbrowser.open(address)
    server.serve_forever()


def _refuse_strangers() -> None:
    """Any page in the browser can send requests here, under our address or under a name that it points at us."""
    request = flask.request
    ours = [f"{name}:{request.environ['SERVER_PORT']}".removesuffix(":80") for name in ("127.0.0.1", "localhost")]
    host = request.headers.get("Host")
    if host not in ours or request.headers.get("Origin", f"http://{host}") != f"http://{host}":
        raise Forbidden("asrexp answers only its own page.")


def _with_headers(response: flask.Response) -> flask.Response:
    response.headers.update(_HEADERS)
    if flask.request.path.endswith(".js") and response.status_code == 200:
        response.mimetype = "text/javascript"  # Windows may call it plain text, which a browser will not run.
    return response


def _error(error: Exception) -> tuple[dict[str, str | None], int]:
    if isinstance(error, HTTPException):
        return {"error": error.description}, error.code or 500
    if isinstance(error, RowChanged):
        return {"error": str(error)}, 409
    return {"error": str(error)}, 400 if isinstance(error, DataError | ConfigError) else 503
