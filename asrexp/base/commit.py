"""The commit that this copy of asrexp was made from. The build runs this file too, so it imports nothing of ours."""

import subprocess
from contextlib import suppress
from pathlib import Path

PACKAGE = Path(__file__).parents[1]


def commit_of(package: Path = PACKAGE) -> str | None:
    """The commit's hash, followed by `-dirty` if files were edited since. None if it is not known.

    A clone is asked through git. A wheel or an archive has the hash in commit.txt.
    """
    with suppress(OSError):
        written = (package / "commit.txt").read_text(encoding="ascii").strip()
        if not written.startswith("$"):
            return written
    if (package.parent / ".git").exists():
        command = ["git", "describe", "--always", "--dirty", "--abbrev=40", "--exclude=*"]
        with suppress(OSError, subprocess.CalledProcessError):
            return subprocess.run(command, cwd=package, capture_output=True, text=True, check=True).stdout.strip()
    return None
