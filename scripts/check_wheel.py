"""Build the wheel from the source distribution, install it apart, and run it and the notebook in an empty folder."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        dist, site, empty = (Path(scratch, name) for name in ("dist", "site", "empty"))
        empty.mkdir()

        def python(*arguments: object) -> str:
            command = [sys.executable, *map(str, arguments)]
            environment = os.environ | {"PYTHONPATH": str(site)}
            done = subprocess.run(command, cwd=empty, env=environment, capture_output=True, encoding="utf-8")
            if done.returncode:
                sys.exit(done.stdout + done.stderr)
            return done.stdout

        python("-m", "build", "--outdir", dist, Path(__file__).resolve().parents[1])
        python("-m", "pip", "install", "--no-deps", "--target", site, *dist.glob("*.whl"))
        configs = python("-c", "from asrexp.config.application import CONF; print(CONF)").strip()
        if not Path(configs).is_relative_to(site):
            sys.exit(f"The configs came from {configs}, not from the wheel.")
        output = python(site / "bin" / "asrexp")
        if not list(empty.glob("runs/*/metrics.json")) or not list(empty.glob("runs/mlflow-artifacts/*/*/model.npz")):
            sys.exit(f"The run was not saved and logged:\n{output}")
        if not (site / "asrexp/py.typed").is_file():
            sys.exit("The wheel lacks py.typed.")
        notebook = Path(__file__).resolve().parents[1] / "docs/notebook.ipynb"
        python("-c", "import nbclient, nbformat, sys; nbclient.execute(nbformat.read(sys.argv[1], 4))", notebook)
        output += python(site / "bin" / "asrexp", "frontend=pretrained", "tracking.enabled=false")
        whisper = [
            "frontend=whisper",
            "frontend.model=openai/whisper-tiny",
            "runs_dir=whisper",
            "tracking.enabled=false",
        ]
        output += python(site / "bin" / "asrexp", *whisper)
        os.environ["HF_HUB_OFFLINE"] = "1"
        seven = next(site.glob("asrexp/corpus/synthetic_turkish/test/7_*"))
        if "\tyedi\t" not in python(site / "bin" / "asrexp", "recognize", *empty.glob("whisper/2*"), seven):
            sys.exit("With the hub switched off, a model that was trained with Whisper did not recognise a file.")
        print("The wheel runs.", *(line for line in output.splitlines() if line.startswith("Accuracy")))


if __name__ == "__main__":
    main()
