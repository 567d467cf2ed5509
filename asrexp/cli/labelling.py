"""`asrexp label`: from raw recordings to a manifest."""

import os
from argparse import Namespace
from contextlib import suppress
from pathlib import Path

import numpy as np

from asrexp.aligning.output import fit_table
from asrexp.api.aligning import aligned
from asrexp.base.errors import ConfigError, DataError, counted, listing
from asrexp.base.files import quoted, write_text
from asrexp.config.composition import Composer
from asrexp.corpus.recordings import Corpus, Recording
from asrexp.corpus.rows import recording_of
from asrexp.corpus.tables.word_lists import word_list
from asrexp.corpus.writers.manifest import Manifest, refuse_moved
from asrexp.corpus.writers.table import Table
from asrexp.experiment.features import features_of
from asrexp.experiment.runner import load_corpus
from asrexp.experiment.settings import Experiment
from asrexp.frontend.base import HIGHEST_DEFAULT_RATE, Features
from asrexp.frontend.cache import CachedFrontend
from asrexp.labelling import clips, output
from asrexp.labelling.clips import Proposal
from asrexp.labelling.examples import label_by_examples
from asrexp.labelling.review import review
from asrexp.labelling.word_list import label_takes, slots_of
from asrexp.recognizer import Recognizer


def label(options: Namespace) -> int:
    """Label the recordings, or check their labels, and write the result."""
    _check_options(options)
    root, target = Path(options.path).absolute(), Path(options.output)
    keys = ["frontend=whisper", *options.keys, f"corpus.path={options.examples or root}"]
    experiment = Composer(keys).points()[0].experiment
    examples: list[Recording] = []
    if options.words or options.examples:
        if experiment.tone:
            raise ConfigError("tone=true is not used for new recordings. Leave it out here, and give it to the run.")
        # The corpus keys are for the examples, if there are any.
        files = clips.unlabelled(root, None if options.examples else experiment.corpus.pattern, bool(options.words))
        output.check_output(target, paths := [file.path for file in files], options.add)
        manifest = Manifest(target, experiment.corpus.encoding)
        files, known = _new_and_known(files, manifest.read().table) if options.add else (files, [])
        if options.words:
            words = word_list(options.words, experiment.corpus.encoding)
            proposals = _by_list(experiment, files, known, words, options)
        else:
            corpus = _corpus_of_words(experiment)
            words, examples = corpus.words, list(corpus.recordings)
            proposals = _by_examples(experiment, corpus, files, root)
        proposals = clips.doubting_unusual_lengths(proposals)
    else:
        output.check_output(target, [root])
        corpus = load_corpus(experiment.corpus)
        for rank in corpus.task.chosen({"a ranking by fit": _rank_texts}):
            return rank(experiment, corpus, target)
        output.check_output(target, paths := [r.path for r in corpus.recordings])
        words = corpus.words
        proposals = review(
            _untrained(experiment, corpus), corpus, features_of(experiment, corpus).train, experiment.tone
        )
    print(_summary(proposals, checked=not (options.words or options.examples)))
    if guessed := list(dict.fromkeys(p.recording.speaker for p in proposals if p.recording.speaker_guessed)):
        remedy = "tick their box on the page" if target.suffix.lower() == ".csv" else "delete the tier speaker_guessed"
        print(f"The speakers are a guess: {listing(guessed)}. If they are right, {remedy}.")
    if target.suffix.lower() == ".csv":
        output.write_manifest(target, proposals, words, examples, experiment.corpus.encoding)
        print(f"Saved {target}, to train on with {quoted(f'corpus.path={target}')}")
        print(f"First check the least sure: asrexp review {quoted(target)}")
    else:
        output.write_annotations(target, paths, proposals)
        print(f"Saved a {target.suffix} file for each recording in {target.absolute().parent}.")
    return 0


def _rank_texts(experiment: Experiment, corpus: Corpus, target: Path) -> int:
    if target.suffix.lower() != ".csv":
        raise ConfigError(f"Sentences are ranked in a .csv file, not {target}. For tiers, use asrexp align.")
    sentences = aligned(experiment, corpus)
    write_text(target, fit_table(sentences, target.absolute().parent))
    n_wrong = sum(sentence.likely_wrong for sentence in sentences)
    print(f"Of {counted(len(sentences), 'text')}, we guess that {n_wrong:,} do not fit the sound. None was changed.")
    print(f"Saved {target}, with the worst first.")
    return 0


def _check_options(options: Namespace) -> None:
    if options.words and options.examples:
        raise ConfigError("--words and --examples exclude each other: give one.")
    if options.each != "word" and not options.words:
        raise ConfigError("--each says how a list was read, so it needs --words.")
    if options.add and not (options.words or options.examples):
        raise ConfigError("--add labels new recordings, so it needs --words or --examples.")
    if not os.path.exists(options.path):
        raise ConfigError(f"{options.path} does not exist. Give a recording, a folder of them, or a manifest.")
    slots_of(options.each)


def _new_and_known(files: list[Recording], table: Table) -> tuple[list[Recording], list[Recording]]:
    """The files that a manifest's rows do not name, and the recordings that those rows label."""
    refuse_moved(table)
    listed = output.listed_files(table)
    if not (new := [file for file in files if file.path.resolve() not in listed]):
        raise ConfigError(f"{table.path} has all these recordings already. Put the new ones beside them.")
    known = []
    for row in table.rows:
        with suppress(DataError):  # It has no label, and stays as it is.
            known.append(recording_of(row, table.folder))
    return new, known


def _by_list(
    experiment: Experiment, files: list[Recording], known: list[Recording], words: list[str], options: Namespace
) -> list[Proposal]:
    """Label the files as readings of the list. Those with `known` labels are heard too, to show how the words sound."""
    frontend = CachedFrontend(experiment.frontend_at(HIGHEST_DEFAULT_RATE), experiment.cache)
    old = {r.path: Recording(r.path, "", r.speaker) for r in known if r.path.is_file()}
    new = _some(list(clips.clips_by_file(files, frontend, cut_all=True)), Path(options.path))
    heard = [*clips.clips_by_file(list(old.values()), frontend, cut_all=True), *new]
    return [p for p in label_takes(heard, words, slots_of(options.each), known) if p.recording.path not in old]


def _corpus_of_words(experiment: Experiment) -> Corpus:
    corpus = load_corpus(experiment.corpus)
    corpus.task.check_can_use("asrexp label --examples", remedy="")
    return corpus


def _untrained(experiment: Experiment, corpus: Corpus) -> Recognizer:
    return Recognizer(experiment.frontend_at(corpus.rate), experiment.classifier_for(corpus))


def _by_examples(experiment: Experiment, corpus: Corpus, files: list[Recording], root: Path) -> list[Proposal]:
    if len(corpus.words) < 2:
        raise DataError(f"{corpus.source}: has only the word {corpus.words[0]}. Give examples of two words or more.")
    untrained, examples = _untrained(experiment, corpus), features_of(experiment, corpus).train
    by_file = _some(
        list(clips.clips_by_file(files, CachedFrontend(untrained.frontend, experiment.cache), cut_all=False)), root
    )
    recordings, features = zip(*(clip for of_file in by_file for clip in of_file))
    return label_by_examples(untrained, examples, recordings, list(map(Features, features)))


def _some(by_file: list[list[tuple[Recording, np.ndarray]]], root: Path) -> list[list[tuple[Recording, np.ndarray]]]:
    if not by_file:
        raise DataError(f"{root}: has no recording with a word in it. The warnings above say why.")
    return by_file


def _summary(proposals: list[Proposal], checked: bool) -> str:
    if checked:
        n_doubted = sum(bool(proposal.suggestion) for proposal in proposals)
        return f"Of {counted(len(proposals), 'label')}, a model suggests another for {n_doubted:,}. None was changed."
    n_unlabelled = sum(not proposal.recording.label for proposal in proposals)
    text = (
        f"A model labelled {counted(len(proposals) - n_unlabelled, 'clip')}, and took {n_unlabelled:,} for no word of"
    )
    return f"{text} the list. These are guesses until a person checks them."
