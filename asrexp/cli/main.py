"""The entry point: picks the command, and turns errors into messages and exit statuses."""

import atexit
import gc
import importlib
import io
import logging
import os
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from asrexp.base.errors import AsrexpError, ConfigError
from asrexp.base.passwords import without_passwords
from asrexp.cli.arguments import parse

logger = logging.getLogger("asrexp")


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command line, by default this process's, and return its exit status."""
    if arguments is None:  # This process is the command.
        # Looking for garbage among the objects that imports make, now and at exit, is a fifth of a short command.
        gc.set_threshold(100_000)
        atexit.register(gc.freeze)
    for stream in (sys.stdout, sys.stderr):
        # Labels are not ASCII, and Windows gives a redirected stream its legacy code page.
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8", errors="backslashreplace")
    with _messages_on_stderr():
        return _status_of(sys.argv[1:] if arguments is None else list(arguments))


@contextmanager
def _messages_on_stderr() -> Iterator[None]:
    """Send the package's log to standard error for one command, and then leave the logger as it was."""
    handlers, propagate, level = logger.handlers, logger.propagate, logger.level
    handler = logging.StreamHandler()
    handler.setFormatter(_Formatter())
    logger.handlers, logger.propagate = [handler], False
    logger.setLevel(logging.INFO)
    try:
        yield
    finally:
        logger.handlers, logger.propagate = handlers, propagate
        logger.setLevel(level)


def _status_of(arguments: list[str]) -> int:
    """Run the command, report its error if it has one, and return its exit status."""
    try:
        options = parse(arguments)
        module, function = options.handler.split(":")
        return getattr(importlib.import_module(f"asrexp.cli.{module}"), function)(options)
    except AsrexpError as error:
        logger.error("%s", error)
        return 2 if isinstance(error, ConfigError) else 1
    except MemoryError:
        logger.error("Out of memory. Use fewer states or Gaussians, or shorter recordings.")
        return 1
    except KeyboardInterrupt:
        logger.error("Interrupted. What had finished is kept.")
        return 130
    except BrokenPipeError:  # The reader, such as `head`, has seen enough.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1


class _Formatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        level = f"{record.levelname.lower()}: " if record.levelno > logging.INFO else ""
        return level + without_passwords(record.getMessage())
