"""The JSON files of a run and of a sweep, typed. docs/formats.md explains those of metrics.json."""

from typing import Any, Literal, NotRequired, TypedDict

from asrexp.base.findings import Level

TestSpeakers = Literal["unheard", "heard", "unknown"]


class WordScores(TypedDict):
    precision: float
    recall: float
    f1: float
    support: int


class Metrics(TypedDict, total=False):
    """metrics.json. Each share that has an interval also has NAME_low and NAME_high."""

    headline: str  # the measure by which runs are ranked
    accuracy: float
    interval_over: Literal["recordings", "speakers", "draws"]
    interval_unit: Literal["recordings", "speakers"]
    n_test: int
    per_word: dict[str, WordScores]
    per_speaker: dict[str, float]
    per_fold: dict[str, float]
    test_speakers: TestSpeakers
    speakers_guessed: bool
    synthetic: bool
    timings: dict[str, float]
    # For sentences:
    wer: float
    cer: float
    unseen_words: float
    n_characters: int
    ser: float
    substitutions: int
    deletions: int
    insertions: int
    n_words: int
    # With tone=true and labels whose tones are known:
    tone_accuracy: float
    syllable_accuracy: float
    # With calibrate, reject or untaught words:
    untaught_refused: float
    taught_lost: float
    rejection_auc: float
    calibration_error: float


def numbers(metrics: Metrics) -> dict[str, float]:
    """The metrics that are single numbers, in a plain dictionary that can be indexed by a computed name."""
    return {
        name: value for name, value in metrics.items() if isinstance(value, int | float) and not isinstance(value, bool)
    }


def with_interval(metrics: Metrics, name: str) -> tuple[float, float, float]:
    """The metric `name`, and the low and high ends of its interval."""
    figures = numbers(metrics)
    return figures[name], figures[f"{name}_low"], figures[f"{name}_high"]


class PartRecord(TypedDict):
    speakers: int
    words: int
    recordings: int
    seconds: float


class CorpusRecord(TypedDict):
    name: str
    source: str
    layout: str
    fingerprint: str
    synthetic: bool
    n_recordings: int
    n_speakers: int
    words: list[str]
    skipped: list[str]  # a message for each unusable recording
    duplicates: list[str]
    left_out: NotRequired[list[str]]  # all else that was there and is not used
    pattern: NotRequired[str]  # the corpus.pattern that states what was inferred; empty if nothing was
    labels_from: NotRequired[str]  # paths, table, proposals (by asrexp label), kaldi, tiers, audacity or transcripts
    reading: NotRequired[str]  # a sentence on what was changed in the transcripts; empty if nothing was
    n_by_model: NotRequired[int]  # labels that a model gave, and no person confirmed
    n_cut_files: NotRequired[int]  # files of which recordings are parts
    labels: NotRequired[dict[str, str]]  # a hash of each label, by a hash of its sound
    parts: NotRequired[dict[str, PartRecord]]  # "all", and each part of the corpus's own split


class ToneRecord(TypedDict):
    words: dict[str, list[str]]  # each label's syllables, and its tones with spaces between
    contours: dict[str, list[list[float]]]  # for each pattern of tones, the mean and the deviation in semitones


class TrainedOn(TypedDict):
    """The speakers and recordings that a saved model was trained on."""

    speakers: list[str]  # empty if unknown
    digests: list[str]  # of the recordings' samples
    words: NotRequired[list[str]]  # of their labels


class RunRecord(TypedDict):
    """The content of run.json. A folder of format 1 may lack any of the keys that are not required."""

    id: str
    key: str  # equal for runs of the same config, data and code
    name: str
    classifier: str
    started: float
    finished: float
    corpus: CorpusRecord
    protocol: str
    test_set: str  # equal for runs whose predictions can be paired row by row
    notes: list[str]
    outcomes: dict[str, int]
    chosen: dict[str, float]
    training_curve: list[float]
    versions: dict[str, str]  # by library, and asrexp's `commit` where it is known
    departures: NotRequired[dict[str, Any]]  # by key, the settings that are not the defaults
    levels: NotRequired[list[Level]]  # of the notes
    features_credit: NotRequired[str]
    reduced: NotRequired[dict[str, int]]  # by key, a size that the data could not supply in full
    methods: NotRequired[dict[str, list[Any]]]  # by topic, each sentence as its template, values and citations
    used: NotRequired[dict[str, list[Any]]]  # what open settings came to, over the tested fits
    sizes: NotRequired[dict[str, list[int]]]  # the states and Gaussians that `auto` chose, over the tested fits
    tones: NotRequired[ToneRecord]
    curves: NotRequired[dict[str, list[float]]]  # of training, besides `training_curve`
    task: NotRequired[str]  # words or sentences
    trained_on: NotRequired[TrainedOn | None]


class PointRecord(TypedDict):
    folder: str
    label: str
    values: dict[str, Any]


class SweepRecord(TypedDict):
    """The content of sweep.json."""

    id: str
    name: str
    started: float
    points: list[PointRecord]
