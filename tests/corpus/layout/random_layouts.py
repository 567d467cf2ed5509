"""Lays recordings out at random. The property test and benchmarks/layouts.py share it."""

import re
import shutil
from pathlib import Path

from asrexp.base.errors import DataError
from asrexp.corpus import Source

WORDS = "moja mbili tatu nne tano sita saba nane tisa kumi üç ǹnún".split()
PEOPLE = "amina baraka chausiku daudi ayşe faraji gamba hadiya imani jabari".split()


def lay_out(rng, clips, root):
    """`clips[word][speaker]` lists the files of the takes. Returns the true word and speaker of each new file."""

    def pick(*options):
        return options[rng.integers(len(options))]

    n_words, n_speakers, n_takes = len(clips), len(clips[0]), len(clips[0][0])
    word, speaker, take = (
        pick(None, None, "{}", "{:02}", "w{}"),
        pick(None, None, "{:02}", "spk{}", "s{}"),
        pick("{}", "{:02}", "t{}"),
    )
    names = {
        "word": [word.format(k) for k in range(n_words)] if word else list(rng.permutation(WORDS)),
        "speaker": [speaker.format(k + 1) for k in range(n_speakers)] if speaker else list(rng.permutation(PEOPLE)),
        "take": [take.format(k + 1) for k in range(n_takes)],
    }
    fields = [f"{{{field}}}" for field in rng.permutation(list(names))]
    if rng.random() < 0.3:
        fields.insert(rng.integers(4), pick("NO", "mic", "v2"))
    n_folders, mark = rng.integers(3), pick("_", "_", "-", " ", ".", None)
    stem = fields[n_folders] + "".join((mark or pick(*"_-")) + field for field in fields[n_folders + 1 :])
    template = "/".join([*pick([], [], ["data"], ["corpus_v1", "audio files"]), *fields[:n_folders], stem])
    # A second take may be marked only by what a file manager adds, or a first one go without its number.
    first = template
    if (bare := re.sub(r"[-_ .]\{take\}$", "", template)) != template and rng.random() < 0.3:
        first, template = bare, bare + pick(" ({take})", "_{take}", " - Copy")
        names["take"] = list(range(1, n_takes + 1))
    truth = {}
    for w, speakers in enumerate(clips):
        for s, takes in enumerate(speakers):
            for t, source in enumerate(takes):
                own = {"word": names["word"][w], "speaker": names["speaker"][s], "take": names["take"][t]}
                name = (template if t else first).format(**own)
                path = Path(root, name + source.suffix)
                path.parent.mkdir(parents=True, exist_ok=True)
                shutil.copyfile(source, path)
                truth[path] = names["word"][w], names["speaker"][s]
    return truth


def outcome(root, truth):
    try:
        corpus = Source(path=str(root)).load()
    except DataError:
        return "refused"
    if corpus.unusable:
        return "refused"
    if not corpus.speakers and all(r.label == truth[r.path][0] for r in corpus.recordings):
        return "right words, speakers said to be unknown"
    # A speaker's name may keep a constant beside it, as mic_01 does.
    named = all(r.label == truth[r.path][0] and truth[r.path][1] in r.speaker for r in corpus.recordings)
    return "right" if named and len(corpus.speakers) == len({who for _, who in truth.values()}) else "wrong"


def drawn(rng, corpus, n_takes=2):
    """3 to 6 words from 3 to 6 speakers, as `lay_out` takes them."""
    takes = {}
    for r in corpus.recordings:
        takes.setdefault((r.label, r.speaker), []).append(r.path)
    words, speakers = (rng.permutation(names)[: rng.integers(3, 7)] for names in (corpus.words, corpus.speakers))
    return [[takes[word, speaker][:n_takes] for speaker in speakers] for word in words]
