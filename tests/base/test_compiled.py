import os
import subprocess
import sys

import pytest

PROGRAM = "from asrexp.base.compiled import kernel\n@kernel\ndef twice(x):\n    return 2 * x\nprint(twice(21))"


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
@pytest.mark.parametrize("fault", ["damaged", "unwritable"])
def test_a_bad_cache_costs_only_a_compilation(tmp_path, suffix, fault):
    def run():
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
        done = subprocess.run([sys.executable, tmp_path / "k.py"], env=environment, capture_output=True, text=True)
        return done.stdout, done.stderr

    (tmp_path / "k.py").write_text(PROGRAM)
    run()
    (file,) = tmp_path.rglob(f"*.{suffix}")
    if fault == "damaged":
        file.write_bytes(file.read_bytes()[:40])
    else:  # A folder in its place stops even root.
        file.unlink()
        file.mkdir()
    assert run() == ("42\n", "")


def test_compiling_is_announced_on_a_terminal_and_loading_is_not(tmp_path):
    (tmp_path / "program.py").write_text(
        "import logging, sys\nfrom asrexp.base.compiled import kernel\n"
        "logging.basicConfig(level='INFO')\nsys.stderr.isatty = lambda: True\n"
        "@kernel\ndef double(x):\n    return 2 * x\ndouble(1)\n"
    )
    first, second = (subprocess.run([sys.executable, tmp_path / "program.py"], capture_output=True) for _ in range(2))
    assert b"Compiling" in first.stderr and (second.returncode, second.stderr) == (0, b"")
