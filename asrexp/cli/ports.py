"""Finds a port on 127.0.0.1 for a command that serves a page."""

import socket

from asrexp.base.errors import ConfigError


def free_port(asked: int | None, usual: int) -> int:
    """The port that was asked for, or the first free one from `usual`: macOS, for one, keeps 5000 for AirPlay."""
    if (port := next(filter(_is_free, [asked] if asked else range(usual, usual + 20)), None)) is None:
        raise ConfigError(f"Port {asked or usual} is not free. Choose another with --port.")
    return port


def _is_free(port: int) -> bool:
    with socket.socket() as probe:
        return port <= 65535 and probe.connect_ex(("127.0.0.1", port)) != 0
