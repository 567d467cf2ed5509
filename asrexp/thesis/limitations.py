"""What a chapter's results do not show, as far as the runs can tell."""

from collections.abc import Sequence

from asrexp.base.errors import counted, joined
from asrexp.base.prose import Sentence, say
from asrexp.evaluation.results import Run
from asrexp.report.pages.run import ENOUGH_SPEAKERS
from asrexp.report.versions import BY_A_MODEL
from asrexp.report.wording import capitalised


def limitations(runs: Sequence[Run]) -> list[Sentence]:
    corpora = [run.record["corpus"] for run in runs]
    heard = {run.metrics["test_speakers"] for run in runs}
    tested = {len(run.metrics["per_speaker"]) for run in runs if run.record["corpus"]["n_speakers"]}
    fewest = min(tested, default=0)
    speakers = "as few as " * (len(tested) > 1) + counted(fewest, "test speaker")
    unchecked = [corpus for corpus in corpora if corpus.get("n_by_model")]
    labels, agreement = "some labels were given", "partly measure agreement with"
    if all(corpus.get("n_by_model") == corpus["n_recordings"] for corpus in unchecked):
        labels, agreement = "the labels were given", "measure agreement with"
    if len(unchecked) < len(corpora):
        names = dict.fromkeys(f"“{corpus['name']}”" for corpus in unchecked)
        labels = f"in {joined(list(names))}, {labels}"
    by_a_model = f"{capitalised(labels)} by a model and not checked, so those results {agreement} that model"
    by_a_model += ", and favour recognizers like it"
    limits = {
        "Results on synthetic speech say nothing about people's speech": any(c["synthetic"] for c in corpora),
        f"With {speakers}, the intervals are rough, and even a large difference may not be significant": (
            0 < fewest < ENOUGH_SPEAKERS
        ),
        "Where test speakers were heard in training, or may have been, new speakers will get more errors": (
            heard != {"unheard"}
        ),
        "If a guessed speaker is the same person as another, the results are too good": any(
            run.metrics.get("speakers_guessed") for run in runs
        ),
        by_a_model: bool(unchecked),
        "The pretrained encoder may have heard this language, so the results may not hold for one that it has not": any(
            run.record.get("features_credit") for run in runs
        ),
        "The data raised cautions, which the appendix quotes": any(map(has_other_cautions, runs)),
        "The results are for this vocabulary and these conditions of recording, and may not hold for others": True,
    }
    return [say(text) for text, applies in limits.items() if applies]


def has_other_cautions(run: Run) -> bool:
    """Whether the run has a caution besides the one on a model's labels, which `limitations` gives in its own words."""
    return any(BY_A_MODEL not in note for note in run.notes("caveat"))
