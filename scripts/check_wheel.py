"""Install the wheel as a user would, with the newest libraries, and follow the tutorial with it in an empty folder.

python scripts/check_wheel.py PYTHON
"""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import av
import numpy as np

from asrexp.base.commit import commit_of
from asrexp.corpus import Source, audio_of

ROOT = Path(__file__).resolve().parents[1]
WORDS = ["bir", "iki", "üç", "dört"]
WHISPER = ["frontend=whisper", "frontend.model=openai/whisper-tiny"]


def write_takes(folder: Path) -> None:
    """Write six synthetic voices' readings of the list, and a seventh's last word, as a phone would save them."""
    corpus = Source().load()
    (folder / "takes").mkdir()
    (folder / "words.txt").write_text("\n".join(WORDS), encoding="utf-8")
    for k, speaker in enumerate(corpus.speakers[:7]):
        said = [audio_of(r).samples for r in corpus.recordings if r.speaker == speaker and r.label in WORDS]
        samples = np.concatenate(said) if k < 6 else said[-1]
        with av.open(str(folder / (f"takes/{speaker}.m4a" if k < 6 else "new.m4a")), "w") as file:
            stream = file.add_stream("aac", rate=8000, layout="mono")
            frame = av.AudioFrame.from_ndarray(samples[None], "fltp", "mono")
            frame.rate = 8000
            file.mux([*stream.encode(frame), *stream.encode(None)])


def main(python: str) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        dist, venv, work = (Path(scratch, name) for name in ("dist", "venv", "work"))
        work.mkdir()

        def call(*command: object, **variables: str) -> str:
            environment = os.environ | variables
            done = subprocess.run(list(map(str, command)), cwd=work, env=environment, capture_output=True)
            if done.returncode:
                sys.exit((done.stdout + done.stderr).decode())
            return done.stdout.decode()

        uv, asrexp = (sys.executable, "-m", "uv"), venv / "bin/asrexp"
        call(*uv, "build", "--out-dir", dist, ROOT)  # by way of the source archive
        call(*uv, "venv", "--python", python, venv)
        call(*uv, "pip", "install", "--python", venv, *dist.glob("*.whl"))
        if not list(venv.glob("lib/*/site-packages/asrexp/py.typed")):
            sys.exit("The wheel lacks py.typed.")

        write_takes(work)
        call(asrexp, "label", "takes", "--words", "words.txt", "-o", "digits.csv", *WHISPER)
        output = call(asrexp, "corpus.path=digits.csv", *WHISPER)
        (run,) = work.glob("runs/2*")
        if not list(work.glob("runs/mlflow-artifacts/*/*/model.npz")):
            sys.exit(f"The run was not logged:\n{output}")
        versions = json.loads((run / "run.json").read_bytes())["versions"]
        if versions.get("commit") != commit_of():
            sys.exit(f"The run's commit is {versions.get('commit')}, not {commit_of()}.")
        if "\tdört\t" not in call(asrexp, "recognize", "runs/2*", "new.m4a", HF_HUB_OFFLINE="1"):
            sys.exit("With the hub switched off, the model did not recognise a new recording.")
        call(asrexp, "chapter", "runs", "-o", "chapter")
        for frontend in ("default", "pretrained", "librosa"):
            call(asrexp, f"frontend={frontend}", "tracking.enabled=false")
        print("The wheel runs with", ", ".join(f"{name} {version}" for name, version in versions.items()))


if __name__ == "__main__":
    main(sys.argv[1])
