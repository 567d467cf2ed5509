"""Check that every way of installing asrexp needs no compiler, on each system and Python that it supports."""

import os
import subprocess
import sys
from itertools import product
from pathlib import Path
from tempfile import TemporaryDirectory

ROOT = Path(__file__).resolve().parents[1]
SYSTEMS = ["x86_64-pc-windows-msvc", "x86_64-apple-darwin", "aarch64-apple-darwin", "x86_64-manylinux_2_28"]
PYTHONS = ["3.11", "3.12", "3.13"]
WAYS = {"pip or uv": ["--extra", "test"], "make install": ["--extra", "dev", "--constraint", "constraints.txt"]}
PURE_PYTHON = ["antlr4-python3-runtime", "python-speech-features"]  # These have no wheel, and need none.
READY_WHEELS = ["--only-binary", ":all:", *(f"--no-binary={name}" for name in PURE_PYTHON)]


def uv_pip(*arguments: object) -> subprocess.CompletedProcess[str]:
    command = [sys.executable, "-m", "uv", "--quiet", "pip", *map(str, arguments)]
    environment = os.environ | {"MACOSX_DEPLOYMENT_TARGET": "13.0"}
    return subprocess.run(command, cwd=ROOT, env=environment, capture_output=True, text=True)


def faults(way: str, scratch: Path) -> list[str]:
    """What a user who installs in this way would have to compile."""
    # Installers take the newest version, even if it comes only as source. So resolve first, and ask for wheels after.
    lock = scratch / "pylock.toml"
    done = uv_pip("compile", "pyproject.toml", *WAYS[way], "--universal", "--python-version", PYTHONS[0], "-o", lock)
    if done.returncode:
        return [f"{way}: {done.stderr}"]
    found = []
    for system, python in product(SYSTEMS, PYTHONS):
        target = ["--python-platform", system, "--python-version", python, "--target", scratch / "site"]
        done = uv_pip("install", "--dry-run", "--requirements", lock, *target, *READY_WHEELS)
        if done.returncode:
            found.append(f"{way}, {system}, Python {python}: {done.stderr}")
    return found


def main() -> None:
    for way in WAYS:
        with TemporaryDirectory() as scratch:
            if found := faults(way, Path(scratch)):
                sys.exit("\n".join([*found, "In pyproject.toml, cap the library that has no wheel on that system."]))
    print(f"Ready wheels suffice on {len(SYSTEMS)} systems, with Python {', '.join(PYTHONS)}.")


if __name__ == "__main__":
    main()
