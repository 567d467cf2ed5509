"""How often a corpus that is laid out at random is read rightly, and what inference costs on 30,000 files.

python benchmarks/layouts.py CORPORA_FOLDER [LAYOUTS_PER_CORPUS]
"""

import os
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path

import numpy as np

from asrexp.base.threads import progress
from asrexp.corpus import Source, tree
from asrexp.corpus.layout import patterns
from asrexp.corpus.readers import paths

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))
from tests.corpus.layout import random_layouts


def main(corpora: Path, n_layouts: int) -> None:
    for name in ("fsdd", "arabic-digits", "arabic-words"):
        corpus, outcomes = Source(path=str(corpora / name)).load(), Counter[str]()
        for seed in progress(range(n_layouts), name):
            rng = np.random.default_rng(seed)
            with tempfile.TemporaryDirectory() as root:
                truth = random_layouts.lay_out(rng, random_layouts.drawn(rng, corpus), root)
                outcomes[random_layouts.outcome(root, truth)] += 1
        print(name, dict(outcomes))
    with tempfile.TemporaryDirectory() as root:
        for file in (corpora / "fsdd").glob("*.wav"):
            word, speaker, take = file.stem.split("_")
            for copy in range(10):
                os.symlink(file, Path(root, f"{speaker}-{take}{copy}-{word}.wav"))
        files = tree.list_tree(Path(root))
        start = time.perf_counter()
        patterns.read_names("{speaker}-{take}-{label}", [patterns.name_of(file, files.root) for file in files.audio])
        given = time.perf_counter()
        reading = paths.inferred_reading(files).reading
        print(f"{len(files.audio):,} files: {time.perf_counter() - given:.1f} s to infer {reading}")
        print(f"With the pattern given: {given - start:.1f} s")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as cache:
        os.environ["XDG_CACHE_HOME"] = cache
        main(Path(sys.argv[1]).resolve(), int(sys.argv[2]) if len(sys.argv) > 2 else 100)
