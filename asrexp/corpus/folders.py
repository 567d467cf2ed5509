"""Corpora whose paths spell the labels."""

import os
import re
import unicodedata
from collections import Counter
from dataclasses import replace
from pathlib import Path, PurePosixPath

from asrexp.audio.reading import SUFFIXES
from asrexp.base.errors import ConfigError, DataError, counted, listing
from asrexp.base.text import clean, read_text
from asrexp.corpus.recordings import SPLITS, Recording, natural_order

MOST_FILES = 500_000
_FIELDS = ("label", "text", "speaker", "split", "take")
_TAKE = r"\d+(?: \(\d+\))?"  # File managers call a second one `1 (1)`.
_NAMED = r"(?P<label>[^_/]+)_(?!nohash_)(?P<speaker>[^/]+)_" + _TAKE
# Tried in order, on paths without their suffix and their train or test folder. One must fit every file.
_LAYOUTS = {
    "{label}_{speaker}_{take}": _NAMED,
    "{label}/{speaker}_nohash_{take}": r"(?P<label>[^/]+)/(?P<speaker>[^/]+)_nohash_" + _TAKE,
    "{label}/{label}_{speaker}_{take}": r"(?P<label>[^/]+)/(?P=label)_(?P<speaker>[^/]+)_" + _TAKE,
    "{speaker}/{label}_{speaker}_{take}": r"(?P<speaker>[^/]+)/(?P<label>[^/]+)_(?P=speaker)_" + _TAKE,
    "{label}/*": r"(?P<label>[^/]+)/[^/]+",
    "{label}_{take}": r"(?P<label>[^_/]+)_" + _TAKE,
}


def audio_files(folder: Path) -> list[Path]:
    """All audio below a folder, without hidden files, archive litter and Speech Commands' noise."""

    def refuse(error: OSError) -> None:
        raise DataError(f"{error.filename}: cannot be listed ({error.strerror}). Check its permissions.") from error

    found: list[Path] = []
    seen = set()
    for parent, folders, files in os.walk(folder, onerror=refuse, followlinks=True):
        if (real := os.path.realpath(parent)) in seen:  # A link back up.
            folders.clear()
            continue
        seen.add(real)
        folders[:] = sorted(name for name in folders if not name.startswith((".", "__MACOSX", "_background_noise_")))
        found += [
            Path(parent, n) for n in files if not n.startswith(".") and os.path.splitext(n)[1].lower() in SUFFIXES
        ]
        if len(found) > MOST_FILES:
            raise DataError(f"{folder}: holds over {MOST_FILES:,} recordings, the limit. Choose a smaller folder.")
    return sorted(found, key=lambda path: natural_order(unicodedata.normalize("NFC", path.as_posix())))


def read_folder(root: Path, files: list[Path], pattern: str | None) -> tuple[list[Recording], list[str], str]:
    """The recordings, a message for each file that does not fit, and the pattern."""
    names = [_name(file, root) for file in files]
    inner = _without_shared_folders(names)
    splits = _split_folders(inner) if "{split}" not in (pattern or "") else [""] * len(names)
    if pattern:
        expression = compile_pattern(pattern)
    else:
        if not all(splits) and {"train", "test"} <= {SPLITS.get(name.partition("/")[0].lower()) for name in inner}:
            raise DataError(
                f"{root}: has train and test folders beside others. If they are a split, move the others away; if "
                "they are words, say so with corpus.pattern={label}/*."
            )
        names = _without_shared_folders([name.partition("/")[2] if s else name for name, s in zip(inner, splits)])
        pattern = _detect(root, names)
        expression = re.compile(_LAYOUTS[pattern])
    listed = _speech_commands_lists(root)
    recordings, problems = [], []
    for file, name, split in zip(files, names, splits):
        fields = match.groupdict() if (match := expression.fullmatch(name)) else {}
        if not fields:
            problems.append(f"{file}: does not fit the pattern {pattern}. Rename it, or change corpus.pattern.")
        elif "split" in fields and fields["split"].lower() not in SPLITS:
            problems.append(f"{file}: its split, {fields['split']!r}, is not train, dev or test. Rename it.")
        else:
            split = SPLITS.get(fields.get("split", "").lower(), split)
            label = clean(fields.get("label") or fields["text"].replace("_", " "))
            recording = Recording(file, label, clean(fields.get("speaker", "")), split, transcript="text" in fields)
            recordings.append(replace(recording, split=listed.get(_name(file, root), "train")) if listed else recording)
    if not recordings:
        raise ConfigError(f"corpus.pattern={pattern} fits no file in {root}. Paths there look like {names[0]}.")
    _check_underscores(recordings)
    return recordings, problems, pattern


def layout_warnings(recordings: list[Recording], pattern: str) -> list[str]:
    """A folder per word looks like a folder per speaker, if the same names recur in each."""
    folders: dict[str, set[str]] = {}
    for r in recordings if pattern == "{label}/*" else ():
        folders.setdefault(re.sub(r"[-_ ]*\d+$", "", clean(r.path.stem)), set()).add(r.label)
    if len(recurring := [name for name, labels in folders.items() if name and len(labels) > 1]) < 2:
        return []
    return [
        f"The folders are taken for words, and names such as {listing(recurring[:2])} recur in them. If those are "
        "speakers, say so with a corpus.pattern like {label}/{speaker}_{take}; if words, like {speaker}/{label}_{take}."
    ]


def _check_underscores(recordings: list[Recording]) -> None:
    """`turn_on_ali_1` would be the word `turn` from a speaker `on_ali`, who says nothing else."""
    said: dict[str, set[str]] = {}
    for r in recordings:
        said.setdefault(r.speaker, set()).add(r.label)
    tails = Counter(speaker.rpartition("_")[2] for speaker in said)
    for r in recordings:
        lone = "_" in r.speaker and len(said[r.speaker]) == 1 and tails[r.speaker.rpartition("_")[2]] > 1
        if lone and clean(r.path.stem).startswith(f"{r.label}_{r.speaker}") and r.path.parent.name != r.label:
            raise DataError(
                f"{r.path}: reads as the word {r.label} from the speaker {r.speaker}. If the underscore is inside the "
                "word, write a hyphen there, or list the files in a manifest."
            )


def compile_pattern(pattern: str, labelled: bool = True) -> re.Pattern[str]:
    """A pattern describes the end of a path. `{field}` and `*` stay within one folder or file name."""
    spelled = unicodedata.normalize("NFC", pattern.replace("\\", "/"))
    spelled = re.sub(rf"(?i)({'|'.join(map(re.escape, SUFFIXES))}|\.\*)$", "", spelled)
    expression, used = "(?:.*/)?", set()
    for k, part in enumerate(re.split(r"\{(\w*)\}", spelled)):
        if k % 2 == 0:
            expression += "[^/]*".join(map(re.escape, part.split("*")))
        elif part not in _FIELDS:
            raise ConfigError(f"corpus.pattern has {{{part}}}: use {listing(f'{{{f}}}' for f in _FIELDS)} or *.")
        elif part == "take":
            expression += "[^/_]+"  # So in `{speaker}_{take}` a speaker's name may hold underscores.
        else:
            expression += f"(?P={part})" if part in used else f"(?P<{part}>[^/]+?)"
            used.add(part)
    if labelled and not used & {"label", "text"}:
        raise ConfigError(f"corpus.pattern={pattern} needs {{label}}, or {{text}} for sentences.")
    return re.compile(expression)


def _name(file: Path, root: Path) -> str:
    name = unicodedata.normalize(
        "NFC", os.path.splitext(file)[0][len(str(root).rstrip(os.sep)) + 1 :].replace(os.sep, "/")
    )
    if re.search("[\udc80-\udcff]", name):
        raise DataError(f"{os.fsencode(file)!r}: its name is not UTF-8, as after unpacking an old zip file. Rename it.")
    return name


def _split_folders(names: list[str]) -> list[str]:
    """A first folder named `train` or `test` is a split, unless it is one word among others."""
    splits = [SPLITS.get(name.partition("/")[0].lower(), "") if "/" in name else "" for name in names]
    return splits if all(splits) else [""] * len(names)


def _without_shared_folders(names: list[str]) -> list[str]:
    """Step into a lone folder such as `recordings/`, unless it names the only word."""
    while len({name.partition("/")[0] for name in names}) == 1 and "/" in names[0]:
        inner = [name.partition("/")[2] for name in names]
        if sum(bool("/" in name or re.fullmatch(_NAMED, name)) for name in inner) < 0.6 * len(inner):
            break
        names = inner
    return names


def _detect(root: Path, names: list[str]) -> str:
    fits = {pattern: sum(bool(re.fullmatch(_LAYOUTS[pattern], name)) for name in names) for pattern in _LAYOUTS}
    # A few strays are then reported one by one, rather than hiding the layout or its speakers.
    best = max(fits, key=lambda pattern: min(fits[pattern], 0.9 * len(names)))
    if fits[best] >= 0.6 * len(names):
        return best
    example = PurePosixPath(names[len(names) // 2])
    # The example's own shape, with fields in the usual order.
    pieces, fields = re.split(r"([-_ .]+)", example.name), iter(["{label}", "{speaker}"])
    shape = "".join(piece if k % 2 else next(fields, "*") for k, piece in enumerate(pieces))
    guesses = "{speaker}/{label}/* or {label}/{speaker}/*" if len(example.parts) > 2 else shape
    raise DataError(
        f"{root}: cannot tell the words from the paths of its {counted(len(names), 'recording')}, such as {example}. "
        f"Say how they are spelt with corpus.pattern, for example {guesses}; or make a folder per word, or a manifest."
    )


def _speech_commands_lists(root: Path) -> dict[str, str]:
    lists = {"dev": root / "validation_list.txt", "test": root / "testing_list.txt"}
    return {
        os.path.splitext(clean(line).replace("\\", "/"))[0]: split
        for split, path in lists.items()
        if path.is_file()
        for line in read_text(path).splitlines()
    }
