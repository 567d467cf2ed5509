"""Folders that come with tables: a manifest, Hugging Face's metadata files, Common Voice, train.csv beside test.csv."""

from dataclasses import replace
from pathlib import Path

from asrexp.base.errors import ConfigError, listing
from asrexp.base.files import relative_path
from asrexp.corpus.ledger import Ledger
from asrexp.corpus.readers import table
from asrexp.corpus.readers.paths import split_folders
from asrexp.corpus.recordings import split_named
from asrexp.corpus.tree import Tree

_NAMES = ("manifest", "metadata")


def tables_in(tree: Tree) -> list[Path]:
    return [path for path in tree.others if path.suffix.lower() in table.SUFFIXES]


def owners_tables(tree: Tree, encoding: str | None) -> dict[Path, str]:
    """The tables whose names say that they list the corpus, each with its split. Refuses if it is unclear which."""
    tables, top = tables_in(tree), tree.top()
    named = [path for path in tables if path.stem.lower() in _NAMES]
    top_tables = [path for path in named if path.parent == tree.root] or [path for path in named if path.parent == top]
    if len(top_tables) > 1:
        raise ConfigError(f"{tree.root} has {listing(p.name for p in top_tables)}. Name one with corpus.path.")
    splits = {path: split_named(path.stem) for path in tables if split_named(path.stem)}
    splits = {path: split for path, split in splits.items() if table.is_manifest(path, encoding)}
    if top_tables and (top_tables[0].parent == tree.root or not splits):
        return {top_tables[0]: ""}
    if {"train", "test"} <= set(splits.values()):
        if len(set(splits.values())) < len(splits):
            names = listing(path.relative_to(tree.root) for path in splits)
            raise ConfigError(f"{tree.root} has several tables for one split: {names}. Name one with corpus.path.")
        return dict(sorted(splits.items(), key=lambda item: item[1] != "train"))
    # Common Voice's list of all the clips that listeners approved.
    candidates = named or [path for path in tables if path.stem == "validated"]
    top = min([top, *(path.parent for path in candidates)], key=lambda folder: len(folder.parts))
    folder_splits = {
        path: split_named(path.parent.relative_to(top).as_posix()) for path in candidates if top in path.parents
    }
    return {path: split for path, split in folder_splits.items() if table.is_manifest(path, encoding)}


def read_tables(tables: dict[Path, str], encoding: str | None, ledger: Ledger) -> None:
    """Read each table, with the split given for it, into the ledger. Failing any split, the folders may give one."""
    names = listing(path.name if path.stem.lower() not in _NAMES else Path(*path.parts[-2:]) for path in tables)
    for path, split in tables.items():
        table.read_manifest(path, encoding, ledger, split, f"the tables {names}" if len(tables) > 1 else "")
    if not any(r.split for r in ledger.recordings):  # Hugging Face gives the split by the folders.
        base = next(iter(tables)).parent
        splits = split_folders([relative_path(r.path, base).as_posix() for r in ledger.recordings])
        if len(set(splits)) > 1:
            ledger.recordings[:] = [replace(r, split=split) for r, split in zip(ledger.recordings, splits)]
