"""Using a model. Neither Hydra nor MLflow is loaded here."""

import json
import logging
from argparse import Namespace
from collections.abc import Iterator
from pathlib import Path

from asrexp.audio.microphone import Microphone
from asrexp.audio.reading import Audio
from asrexp.audio.takes import is_long, length_of
from asrexp.audio.words import holds_several_words
from asrexp.base.errors import ConfigError, DataError, counted
from asrexp.base.threads import progress
from asrexp.corpus.readers.audacity import label_lines
from asrexp.corpus.tree import audio_files
from asrexp.corpus.writers.tiers import word_tiers, write_annotation
from asrexp.recognizer import Recognizer
from asrexp.recognizer.normalization import SpeakerNormalization

logger = logging.getLogger(__name__)


def recognize(options: Namespace) -> int:
    """`asrexp recognize`: print what a saved model hears in each recording. Returns 1 if any could not be used."""
    if bool(options.audio) == bool(options.listen):
        raise ConfigError("Give audio files or folders after the model, or else --listen.")
    if sum(map(bool, (options.top, options.words, options.align is not None))) > 1:
        raise ConfigError("--top, --words and --align exclude each other: give one.")
    if models := [name for name in options.audio if is_model(Path(name))]:
        raise ConfigError(f"{options.model} and {models[0]} are both models. Give one, and then the recordings.")
    several = len(options.audio) > 1 or any(Path(name).is_dir() for name in options.audio)
    if options.align is not None and several:
        raise ConfigError("--align takes one recording, whose text it is.")
    if options.textgrid and (several or not (options.words or options.align is not None)):
        raise ConfigError("--textgrid takes one recording, with --words or --align.")
    recognizer = Recognizer.load(chosen_model(options.model))
    errors: list[DataError] = []
    if recognizer.synthetic:
        logger.warning("This model was trained on synthetic speech, and will do poorly on people's.")
    recordings: Iterator[Audio | Path] | list[Audio | Path] = _recordings(recognizer, options, errors)
    if options.adapt and (recordings := list(recordings)):
        recognizer = recognizer.adapted(recordings)
        method = "per-speaker normalisation" if recognizer.step(SpeakerNormalization) else "unsupervised MLLR"
        logger.info(f"Adapted by {method} to {counted(len(recordings), 'recording')}.")
    for audio in recordings:
        try:
            print(_output_for(recognizer, audio, options), end="", flush=True)
        except DataError as error:
            logger.error(error)
            errors.append(error)
    return 1 if errors else 0


def is_model(path: Path) -> bool:
    """Whether the path is a model file, or the folder of a run or a sweep.

    A shell's `*` that matches several runs puts all but the first among the recordings, where this can spot them.
    """
    return path.suffix == ".npz" or (path / "model.npz").is_file() or (path / "sweep.json").is_file()


def chosen_model(argument: str) -> str:
    """The path of the model to load: the argument itself, or the best run's folder if it names a sweep."""
    if not Path(argument, "sweep.json").is_file():
        return argument
    from asrexp.store.sweeps import best_model  # It is slow to import, and `recognize` rarely needs it.

    folder, explanation = best_model(Path(argument))
    logger.info(explanation)
    return str(folder)


def _recordings(recognizer: Recognizer, options: Namespace, errors: list[DataError]) -> Iterator[Audio | Path]:
    """Yield each recording that can be read. The error of any other is logged and added to `errors`.

    A long file whose words are to be timed is left to be read in parts.
    """
    in_parts = options.align is not None or (options.words and recognizer.classifier.abilities.decodes)
    sources: list[Path | Audio] = []
    if options.listen:
        microphone = Microphone(options.device)
        logger.info(f"Listening for {options.listen} s...")
        sources.append(microphone.record(options.listen))
    for path in map(Path, options.audio):
        sources += (audio_files(path) if path.is_dir() else []) or [path]
    for source in progress(sources, "Reading") if options.adapt else sources:
        try:
            if isinstance(source, Path) and source.is_dir():
                raise DataError(f"{source}: holds no audio files.")
            yield source if in_parts and isinstance(source, Path) and is_long(source) else recognizer.read(source)
        except DataError as error:
            logger.error(error)
            errors.append(error)


def _timed_words(recognizer: Recognizer, audio: Audio | Path, options: Namespace) -> str:
    """Recognise or align a recording's words, and return the lines to print. Also writes the TextGrid, if asked."""
    name, seconds = (str(audio), length_of(audio)) if isinstance(audio, Path) else (audio.name, audio.seconds)
    words = recognizer.words(audio) if options.words else recognizer.align(audio, options.align)
    if options.textgrid:
        tiers = word_tiers(words, seconds, by_model=options.words)
        write_annotation(Path(options.textgrid), tiers, Path(name), seconds)
    if options.json:
        return _json(name, {"words": [word._asdict() for word in words]})
    if not options.words:
        return label_lines(words)
    return "".join(f"{name}\t{w.label}\t{w.confidence:.3f}\t{w.start:.3f}\t{w.end:.3f}\n" for w in words)


def _output_for(recognizer: Recognizer, audio: Audio | Path, options: Namespace) -> str:
    """The lines to print for one recording."""
    if isinstance(audio, Path) or options.align is not None or options.words:
        return _timed_words(recognizer, audio, options)
    if not recognizer.classifier.abilities.decodes and (warning := holds_several_words(audio)):
        logger.warning(f"{warning}, and is recognised as one. For a line per word, add --words.")
    ranked = recognizer.best(audio, options.top) if options.top else [recognizer.recognize(audio)]
    if options.json:
        return _json(
            audio.name, ranked[0]._asdict() | ({"best": [guess._asdict() for guess in ranked]} if options.top else {})
        )
    return audio.name + "".join(f"\t{label}\t{confidence:.3f}" for label, confidence in ranked) + "\n"


def _json(name: str, result: dict[str, object]) -> str:
    return json.dumps({"path": name} | result, ensure_ascii=False) + "\n"
