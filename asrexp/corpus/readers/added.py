"""Clips that the demo has saved inside a corpus. They join it without changing how the rest of it is read."""

import os
from dataclasses import replace
from pathlib import Path

from asrexp.base.text import read_text
from asrexp.corpus.ledger import Ledger
from asrexp.corpus.readers.table import read_manifest
from asrexp.corpus.tree import ADDED_MARK, Tree


def set_apart(tree: Tree) -> tuple[Tree, list[Path]]:
    """The tree without the added clips, and their manifests. If it has no other recordings, it stays whole."""
    marks = [path for path in tree.passed_over if path.name == ADDED_MARK]
    named = {mark.parent: Path(os.path.normpath(mark.parent / read_text(mark).strip())) for mark in marks}
    manifests = {folder: manifest for folder, manifest in named.items() if manifest in tree.others}
    if not manifests:
        return tree, []
    audio = [path for path in tree.audio if manifests.keys().isdisjoint(path.parents)]
    if not audio and len(manifests) == 1:
        return tree, []
    if not audio:  # The others join the first.
        first = min(manifests)
        audio = [path for path in tree.audio if first in path.parents]
        del manifests[first]
    others = [path for path in tree.others if path not in manifests.values()]
    return tree._replace(audio=audio, others=others), sorted(manifests.values())


def read_added(manifests: list[Path], ledger: Ledger) -> None:
    """Enter the manifests' clips in a corpus's ledger. If the corpus has a split, they are for training."""
    split = "train" if any(r.split for r in ledger.recordings) else ""
    for manifest in manifests:
        own = Ledger()
        read_manifest(manifest, None, own)
        ledger.recordings += [replace(r, split=r.split or split) for r in own.recordings]
        ledger.unusable += own.unusable
        ledger.left_out += own.left_out
        ledger.findings += own.findings
        ledger.handled |= own.handled
        if own.recordings:
            ledger.layout += f", and the clips added in {Path(*manifest.parts[-2:]).as_posix()}"
