"""What must stay with a table or figure that is copied out of its report."""

from collections.abc import Sequence

from asrexp.base.errors import counted
from asrexp.evaluation.results import Run
from asrexp.evaluation.tally import Sampling
from asrexp.report.wording import ADAPTATIONS


def provenance(run: Run) -> str:
    """The corpus's name for tables and figures, noting synthetic speech, pretrained features and adaptation."""
    corpus = run.record["corpus"]
    adapted = f", adapted to test speakers by {how}" if (how := ADAPTATIONS.get(run.config["adapt"])) else ""
    synthetic = " (synthetic speech)" if corpus["synthetic"] else ""
    pretrained = ", features pretrained on other speech" if run.record.get("features_credit") else ""
    guessed = ", speakers guessed" if run.metrics.get("speakers_guessed") else ""
    return f"{corpus['name']}{synthetic}{guessed}{pretrained}{adapted}"


def sampling_of(run: Run, sampling: Sampling | None = None) -> str:
    """What an interval is over: by default the run's own."""
    sampling = sampling or run.sampling
    return (
        f"guessed {sampling}" if sampling.unit == "speakers" and run.metrics.get("speakers_guessed") else str(sampling)
    )


def source_of(runs: Sequence[Run]) -> str:
    """The distinct provenances of the runs, on one line."""
    return "; ".join(dict.fromkeys(map(provenance, runs)))


def speakers_of(run: Run) -> str:
    """The corpus's number of speakers, as in "6 guessed speakers"; empty if they are unknown."""
    n = run.record["corpus"]["n_speakers"]
    return counted(n, "guessed speaker" if run.metrics.get("speakers_guessed") else "speaker") if n else ""


def cannot_show(run: Run, what: str) -> str:
    """The last sentence of a reproduction's verdict."""
    synthetic = " It is synthetic speech, so it says nothing about people's." * run.record["corpus"]["synthetic"]
    return f"This corpus cannot show {what}, since the paper's recordings are not available.{synthetic}"
