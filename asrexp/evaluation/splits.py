"""Splits a corpus for training and test. Splits depend on corpus and seed alone, so all classifiers get the same."""

import math
from dataclasses import dataclass, replace
from typing import Annotated, ClassVar, Literal, NamedTuple

import numpy as np

from asrexp.base.errors import ConfigError, DataError, counted
from asrexp.base.prose import Sentence, merged, say
from asrexp.base.settings import Count, Range, check_settings
from asrexp.corpus.recordings import UNKNOWN, Corpus
from asrexp.evaluation.records import TestSpeakers

DEFAULT_FOLDS = 5
_CURVE_FOLDS = 10  # Each fold is one draw of speakers at each size, and more would mostly cost time.
_MOST_SIZES = 4  # of a curve of examples or of minutes
_FEWEST_TO_SPARE = 10  # speakers. With fewer, one split of them would test a single voice.
# The kind to which each key applies.
OWNERS = {"shots": "shots", "repeats": "shots", "take_turns": "shots", "speakers": "holdout"}
NAME_SPEAKERS = "Name the speakers with corpus.pattern or a manifest's speaker column"


class Split(NamedTuple):
    """The indices of the corpus's recordings that one fit trains on, and that it is tested on."""

    fold: int  # Under `shots` this is the draw, which has a split for each speaker if it stays within speakers.
    train: np.ndarray
    test: np.ndarray


class Plan(NamedTuple):
    """A protocol applied to a corpus: its splits, and what a report says of them."""

    kind: str
    description: str
    splits: list[Split]
    test_speakers: TestSpeakers
    protocol: "Protocol"  # with the values that the corpus could supply
    untaught: dict[int, list[str]] = {}  # for each fold, the words that are kept out of its training
    used: dict[str, object] = {}  # what the protocol's open keys came to; None for those that do not apply

    def describe(self) -> list[Sentence]:
        if self.kind == "saved":
            return [say("We used {protocol}. Its own run describes its training data", protocol=self.description)]
        if self.kind == "shots":
            sentences = self._describe_draws()
        else:
            sentences = [say("The test protocol was {protocol}", protocol=self.description)]
        if self.kind == "holdout":
            sentences.append(say("If the corpus keeps test speakers apart, only those were tested"))
        if self.untaught:
            text = "The untaught words were {words}, and refusing one counted as right"
            by_fold = dict.fromkeys(", ".join(words) for words in self.untaught.values())
            sentences.append(say(text, words="; then ".join(by_fold)))
        pooled = "The tests of all splits were pooled"
        return sentences + [say(pooled)] * (len(self.splits) > 1)

    def _describe_draws(self) -> list[Sentence]:
        # The numbers are values, so that a sweep over them still gets one sentence.
        text = "The test protocol was {n:draw} of {k:example} per word" + self.description.partition(" per word")[2]
        protocol = say(text, n=self.protocol.repeats, k=int(self.protocol.shots))
        if self.used["within_speaker"] is not False:
            return [protocol, say("Each draw was tested on the recordings that it left")]
        whose = f"about a third of the speakers, chosen {'in turn' if self.protocol.take_turns else 'at random'}"
        if len({split.test.tobytes() for split in self.splits}) == 1:
            whose = "one set of speakers"
        text = f"Each draw was tested on {{n:~recording}} of {whose}, and its examples came from the other speakers"
        return [protocol, *merged(say(text, n=len(split.test)) for split in self.splits)]

    def tested_as(self, split: Split, label: str) -> str:
        """The right answer for `label` in this split: UNKNOWN if the word was kept out of its training."""
        return UNKNOWN if label in self.untaught.get(split.fold, ()) else label

    @property
    def cross_validates(self) -> bool:
        """Whether the result estimates how a model trained on all the recordings would do."""
        less_data = self.protocol.train_speakers or self.protocol.train_minutes
        return self.kind in ("speakers", "kfold", "single") and not less_data

    @property
    def drawn(self) -> bool:
        """Whether each fold's training examples, speakers or words are drawn at random."""
        return self.kind == "shots" or bool(self.protocol.train_speakers or self.protocol.unknown_words)


@dataclass(frozen=True)
class Protocol:
    """The `protocol` keys."""

    kind: Literal["auto", "given", "speakers", "kfold", "shots", "holdout", "single"] = "auto"
    folds: Annotated[int, Range(2)] | None = None
    shots: Count | Literal["rising"] = 1
    repeats: Annotated[int, Range(1, 1000)] = 10
    within_speaker: bool | None = None
    speakers: Count = 20
    train_speakers: Count | Literal["doubling", "auto"] | None = None
    unknown_words: Annotated[int, Range(0)] | Annotated[float, Range(0.01, 0.99)] = 0  # a number, or a share
    take_turns: bool = True  # whether `shots` tests all speakers about equally often
    train_minutes: Annotated[float, Range(0.01)] | Literal["doubling"] | None = None

    former_values: ClassVar = {"take_turns": False}

    def __post_init__(self) -> None:
        check_settings(Protocol, vars(self), "protocol.")

    def plan(self, corpus: Corpus, seed: int, slow: bool = False) -> Plan:
        """Split the corpus. Refuses one with too few words, speakers or takes for this protocol.

        If training is `slow`, `auto` makes one split unless it was given a number of folds.
        """
        if self.train_speakers and self.kind == "shots":
            raise ConfigError("protocol.train_speakers does not go with protocol=shots, which draws its own examples.")
        if len(corpus.words) < 2:
            raise DataError(
                f"{corpus.source}: has only the word {corpus.words[0]}. Add another, or set corpus.pattern."
            )
        kind, folds = self.kind, self.folds
        if kind == "single" or (kind == "auto" and slow and not folds):
            kind = "given" if corpus.has_split else "single"
        if kind == "auto":
            kind = "given" if corpus.has_split else "speakers" if len(corpus.speakers) > 1 else "kfold"
            folds = folds or (min(DEFAULT_FOLDS, len(corpus.speakers)) if kind == "speakers" else None)
        splitter = _Splitter(corpus, np.random.default_rng(seed))
        description, splits = {
            "given": splitter.given,
            "single": splitter.single,
            "speakers": lambda: splitter.by_speaker(folds or len(corpus.speakers)),
            "kfold": lambda: splitter.stratified(folds or min(DEFAULT_FOLDS, len(corpus.recordings))),
            "shots": lambda: splitter.shots(int(self.shots), self.repeats, self.within_speaker, self.take_turns),
            "holdout": lambda: splitter.holdout(self.speakers),
        }[kind]()
        if self.kind == "auto" and kind == "single":
            description += ", as folds would take too long"
        if any(r.original for r in corpus.recordings):
            splits = list(map(splitter.without_copies_of_training, splits))
            description += ", with no augmented copy of a training take among the tests"
        used = replace(self, speakers=splitter.n_held) if kind == "holdout" else self
        if isinstance(self.train_speakers, int):
            splits = splitter.fewer_speakers(splits, self.train_speakers, seed)
            description += f", training on {counted(self.train_speakers, 'speaker')} drawn at random"
        if isinstance(self.train_minutes, int | float):
            splits = splitter.fewer_minutes(splits, self.train_minutes, seed)
            description += f", training on {self.train_minutes:g} minutes drawn at random"
        untaught = self._untaught(corpus, {split.fold for split in splits}, seed)
        if untaught:
            used = replace(used, unknown_words=len(untaught[0]))
            splits = [s._replace(train=s.train[~np.isin(splitter.label[s.train], untaught[s.fold])]) for s in splits]
            description += f", with {counted(len(untaught[0]), 'word')} kept out of each training"
        heard = any(set(splitter.speaker[split.train]) & set(splitter.speaker[split.test]) for split in splits)
        settled: dict[str, object] = {"kind": kind, "within_speaker": splitter.within_speaker}
        settled["folds"] = len(splits) if kind in ("speakers", "kfold") else None
        settled |= {key: None for key, owner in OWNERS.items() if owner != kind}
        if corpus.speakers and heard:
            return Plan(kind, description, splits, "heard", used, untaught, settled)
        known = corpus.speakers and not corpus.speakers_in_doubt
        return Plan(kind, description, splits, "unheard" if known else "unknown", used, untaught, settled)

    def _untaught(self, corpus: Corpus, folds: set[int], seed: int) -> dict[int, list[str]]:
        """For each fold, the words to keep out of its training. They take turns, in a shuffled order."""
        if not self.unknown_words:
            return {}
        corpus.task.check_can_use("protocol.unknown_words")
        words = np.random.default_rng([seed, 1, 1]).permutation([w for w in corpus.words if w != UNKNOWN]).tolist()
        if isinstance(self.unknown_words, int):
            n = self.unknown_words
        else:
            n = max(round(self.unknown_words * len(words)), 1)
        if n > len(words) - 2:
            raise ConfigError(f"protocol.unknown_words={n} leaves fewer than two of the {len(words)} words: lower it.")
        return {fold: [words[(fold * n + k) % len(words)] for k in range(n)] for fold in folds}

    def sized(self, corpus: Corpus, seed: int) -> list["Protocol"]:
        """This protocol; or if it asks for a curve that is sized to the corpus, those of the curve's points."""
        if self.train_speakers == "auto":
            (curve,) = corpus.task.chosen(
                {
                    "a curve of speakers": replace(self, train_speakers="doubling"),
                    "a curve of minutes": replace(self, kind="single", train_speakers=None, train_minutes="doubling"),
                }
            )
            return curve.sized(corpus, seed)
        if self.train_minutes == "doubling":
            return self._doubling_minutes(corpus, seed)
        if self.train_speakers == "doubling":
            return self._doublings(corpus, seed)
        return self._rising(corpus, seed) if self.shots == "rising" else [self]

    def _rising(self, corpus: Corpus, seed: int) -> list["Protocol"]:
        """From one example of each word to as many as every draw can have, in even steps of their log."""
        if self.kind != "shots":
            raise ConfigError("protocol.shots=rising is for protocol=shots.")
        splitter = _Splitter(corpus, np.random.default_rng(seed))
        splitter.shots(1, self.repeats, self.within_speaker, self.take_turns)
        sizes = np.geomspace(1, splitter.most_shots, min(1 + int(np.ceil(np.log2(splitter.most_shots))), _MOST_SIZES))
        return [replace(self, shots=n) for n in sorted(set(sizes.round().astype(int).tolist()))]

    def _doubling_minutes(self, corpus: Corpus, seed: int) -> list["Protocol"]:
        """The protocols of a learning curve whose speech doubles, up to all that every split has."""
        whole = replace(self, train_minutes=None, kind="single" if self.kind == "auto" else self.kind)
        splits = whole.plan(corpus, seed).splits
        most = min(sum(corpus.recordings[i].seconds for i in split.train) for split in splits) / 60
        sizes = (math.ceil(10 * most / 2**k) / 10 for k in range(_MOST_SIZES))
        return [replace(whole, train_minutes=minutes) for minutes in sorted(set(sizes))]

    def _doublings(self, corpus: Corpus, seed: int) -> list["Protocol"]:
        """The protocols of a learning curve, whose training speakers double from one to all that every fold has."""
        whole = replace(self, train_speakers=None)
        if self.kind == "speakers" and not self.folds and len(corpus.speakers) > _CURVE_FOLDS:
            whole = replace(whole, folds=_CURVE_FOLDS)
        if len(corpus.speakers) < 3:
            raise ConfigError(f"A learning curve needs three speakers or more. {NAME_SPEAKERS}, or record more people.")
        splits = whole.plan(corpus, seed).splits
        counts = [min(len({corpus.recordings[i].speaker for i in split.train}) for split in splits)]
        while counts[-1] > 1:
            counts.append((counts[-1] + 1) // 2)
        return [replace(whole, train_speakers=n) for n in reversed(counts)]


class _Splitter:
    """Has a method for each kind of protocol, which returns a description and the splits."""

    def __init__(self, corpus: Corpus, rng: np.random.Generator) -> None:
        self.corpus, self.rng = corpus, rng
        self.label = np.array([r.label for r in corpus.recordings])
        self.speaker = np.array([r.speaker if corpus.speakers else "" for r in corpus.recordings])
        self.side = np.array([r.split for r in corpus.recordings])
        self.all = np.arange(len(self.label))
        row_of = {r.id: k for k, r in enumerate(corpus.recordings)}
        self.original = np.array([row_of.get(r.group, k) for k, r in enumerate(corpus.recordings)])  # its group's row
        self.within_speaker: bool | None = None  # what `shots` did, if there are several speakers
        self.most_shots = len(self.all)  # the examples of every word that all draws so far could have had
        self.n_held = 0  # the speakers, or takes, that `holdout` could train on

    def fewer_speakers(self, splits: list[Split], n: int, seed: int) -> list[Split]:
        """The splits with `n` random training speakers each and the same tests. A larger `n` only adds speakers."""
        if not self.corpus.speakers:
            raise ConfigError(f"protocol.train_speakers needs speakers. {NAME_SPEAKERS}.")
        available = [np.unique(self.speaker[split.train]) for split in splits]
        if n > (most := min(map(len, available))):
            raise ConfigError(f"protocol.train_speakers={n} is more than the {most} that a fold trains on: lower it.")
        chosen = (np.random.default_rng([seed, k]).permutation(speakers)[:n] for k, speakers in enumerate(available))
        return [s._replace(train=s.train[np.isin(self.speaker[s.train], kept)]) for s, kept in zip(splits, chosen)]

    def fewer_minutes(self, splits: list[Split], minutes: float, seed: int) -> list[Split]:
        """The splits with so much training speech each and the same tests. More minutes only add recordings."""
        seconds, fewer = np.array([r.seconds for r in self.corpus.recordings]), []
        for k, split in enumerate(splits):
            if minutes > (most := seconds[split.train].sum() / 60) + 0.1:
                raise ConfigError(
                    f"protocol.train_minutes={minutes:g} is more than the {most:.1f} that there are: lower it."
                )
            shuffled = np.random.default_rng([seed, k]).permutation(split.train)
            n = 1 + np.searchsorted(np.cumsum(seconds[shuffled]), 60 * minutes)
            fewer.append(split._replace(train=np.sort(shuffled[:n])))
        return fewer

    def single(self) -> tuple[str, list[Split]]:
        """One split that tests about a fifth: of the speakers if there are enough, and else of the recordings."""
        if len(self.corpus.speakers) >= _FEWEST_TO_SPARE:
            _, folds = self.by_speaker(DEFAULT_FOLDS)
            what = "speakers"
        else:
            _, folds = self.stratified(min(DEFAULT_FOLDS, len(self.all)))
            what = "recordings"
        _, train, test = min(folds, key=lambda fold: abs(len(fold.test) * DEFAULT_FOLDS - len(self.all)))
        return f"one split of the {what} ({len(train):,} train, {len(test):,} test)", [Split(0, train, test)]

    def given(self) -> tuple[str, list[Split]]:
        if not self.corpus.has_split:
            raise ConfigError(
                "protocol=given needs train/ and test/ folders or a manifest's split column, with distinct recordings "
                "on each side. Add them, or use protocol=auto."
            )
        train, test = self.all[self.side == "train"], self.all[self.side == "test"]
        rest = len(self.all) - len(train) - len(test)
        unused = f", {rest:,} unused" if rest else ""
        return f"the corpus's own split ({len(train):,} train, {len(test):,} test{unused})", [Split(0, train, test)]

    def by_speaker(self, folds: int) -> tuple[str, list[Split]]:
        speakers = self.corpus.speakers
        if len(speakers) < 2:
            raise ConfigError(f"protocol=speakers needs two or more speakers. {NAME_SPEAKERS}, or use protocol=kfold.")
        if folds > len(speakers):
            raise ConfigError(f"protocol.folds={folds} is more than the corpus's {len(speakers)} speakers: lower it.")
        leave_one_out = folds == len(speakers)
        fold_of = {s: k % folds for k, s in enumerate(speakers if leave_one_out else self.rng.permutation(speakers))}
        description = f"each of {folds} speakers left out in turn" if leave_one_out else f"{folds} folds of speakers"
        return description, self._folds(np.array([fold_of[speaker] for speaker in self.speaker]))

    def stratified(self, folds: int) -> tuple[str, list[Split]]:
        if folds > len(self.all):
            raise ConfigError(f"protocol.folds={folds} is more than the corpus's {len(self.all)} recordings: lower it.")
        shuffled = self.rng.permutation(self.all[self.original == self.all])
        dealt = shuffled[np.argsort(self.label[shuffled], kind="stable")]
        fold = np.zeros_like(self.all)
        fold[dealt] = np.arange(len(dealt)) % folds
        return f"{folds} stratified folds", self._folds(fold[self.original])

    def without_copies_of_training(self, split: Split) -> Split:
        """The split without the tests that share a take with a training recording."""
        test = split.test[~np.isin(self.original[split.test], self.original[split.train])]
        if not len(test):
            raise DataError(f"{self.corpus.source}: every test is a copy of a training take. Record more takes.")
        return split._replace(test=test)

    def _folds(self, fold: np.ndarray) -> list[Split]:
        return [Split(k, self.all[fold != k], self.all[fold == k]) for k in range(fold.max() + 1)]

    def shots(self, shots: int, repeats: int, within: bool | None, take_turns: bool) -> tuple[str, list[Split]]:
        """Draw `shots` examples of each word, `repeats` times; `within` trains and tests each speaker apart."""
        self.corpus.task.check_can_use("protocol=shots", "Use another protocol.")
        speakers = self.corpus.speakers
        speaker_rows = [self.all[self.speaker == speaker] for speaker in speakers]
        if within is None:  # Not by `shots`, so that a sweep over it keeps one kind of test.
            within = bool(speaker_rows) and all(self._fewest_takes(pool) > 1 for pool in speaker_rows)
        if within and not speaker_rows:
            raise ConfigError(f"protocol.within_speaker=true needs speakers. {NAME_SPEAKERS}.")
        self.within_speaker = within if len(speakers) > 1 else None
        splits = []
        times_tested = np.zeros(len(speakers), int)
        for draw in range(repeats):
            if within or len(speakers) < 2:
                for pool in speaker_rows if within else [self.all]:
                    train = self._draw_takes(pool, shots, spare=1)
                    splits.append(Split(draw, train, np.setdiff1d(pool, train)))
            else:
                pool, test = self._speaker_disjoint(len(speakers) - max(1, len(speakers) // 3), times_tested)
                times_tested += take_turns * np.isin(speakers, self.speaker[test])
                splits.append(Split(draw, self._draw_takes(pool, shots, spare=0), test))
        scope = " within each speaker" if within else " across speakers" if len(speakers) > 1 else ""
        return f"{counted(repeats, 'draw')} of {counted(shots, 'example')} per word{scope}", splits

    def holdout(self, n_speakers: int) -> tuple[str, list[Split]]:
        """Train on one take of each word from up to `n_speakers` speakers, and test on other speakers.

        A corpus without two speakers trains on up to that many takes of each word, and tests on the rest.
        """
        if (n_all := len(self.corpus.speakers)) < 2:
            takes = self.n_held = max(min(n_speakers, self._fewest_takes(self.all) - 1), 1)
            train = self._draw_takes(self.all, takes, spare=1)
            description = f"{counted(takes, 'take')} of each word, tested on the rest"
            return description, [Split(0, train, np.setdiff1d(self.all, train))]
        pool, test = self._speaker_disjoint(min(n_speakers, n_all - 1), np.zeros(n_all, int))
        chosen = self.rng.permutation(np.unique(self.speaker[pool]))[:n_speakers]
        self.n_held = len(chosen)
        takes_of = {
            (self.speaker[i], self.label[i]): i for i in self.rng.permutation(pool) if self.speaker[i] in chosen
        }
        others = counted(len(set(self.speaker[test])), "other")
        description = f"one take of each word from {counted(len(chosen), 'speaker')}, tested on {others}"
        return description, [Split(0, np.sort(list(takes_of.values())), test)]

    def _speaker_disjoint(self, n_training: int, times_tested: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Training and test rows with no speaker in common: the corpus's own split if it is so.

        Otherwise the speakers who were tested least often are tested, and chance decides among equals.
        """
        train, test = self.side == "train", self.side == "test"
        if not self.corpus.has_split or set(self.speaker[train]) & set(self.speaker[test]):
            shuffled = self.rng.permutation(len(times_tested))
            most_tested_first = shuffled[np.argsort(-times_tested[shuffled], kind="stable")]
            train = np.isin(self.speaker, np.array(self.corpus.speakers)[most_tested_first[:n_training]])
            test = ~train
        return self.all[train], self.all[test]

    def _fewest_takes(self, pool: np.ndarray) -> int:
        """The number of takes that the rarest word has among the rows in `pool`."""
        return min(int(np.count_nonzero(self.label[pool] == word)) for word in self.corpus.words)

    def _draw_takes(self, pool: np.ndarray, shots: int, spare: int) -> np.ndarray:
        """Draw `shots` rows of each word from `pool`. Refuses if that leaves fewer than `spare` of a word.

        They are the first in a shuffle, so a draw of more examples contains the draw of fewer.
        """
        shuffled = self.rng.permutation(pool)
        drawn = []
        for word in self.corpus.words:
            takes = shuffled[self.label[shuffled] == word]
            if len(takes) < shots + spare:
                speakers = set(self.speaker[pool]) - {""}
                why = " (one is for testing)" if spare else ""
                whose = f" from {speakers.pop()}" if len(speakers) == 1 else ""
                raise ConfigError(
                    f"{counted(shots + spare, 'recording')} of {word} are needed{why}{whose}, and there are "
                    f"{len(takes)}. Lower protocol.shots, set protocol.within_speaker=false, or record more."
                )
            drawn.append(takes[:shots])
            self.most_shots = min(self.most_shots, len(takes) - spare)
        return np.sort(np.concatenate(drawn))
