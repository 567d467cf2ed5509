import re
from dataclasses import replace

import pandas as pd
import pytest

from asrexp.evaluation.comparison import Contrast
from asrexp.report.pages.answers import difference_text
from asrexp.report.pages.sweep import context
from asrexp.tasks import ACCURACY

SIZES = "classifier=hmm,belief", "classifier.n_states=3", "classifier.n_mix=1"


@pytest.mark.parametrize("axis", ["frontend=default,turkish", "protocol=speakers,kfold", "noise.test_snr=0,30"])
def test_a_difference_is_never_averaged_over_front_ends_or_conditions(experiment, make_corpus, axis):
    corpus = f"corpus.path={make_corpus(voices=6)}", "corpus.pattern={label}/{speaker}"
    folder = experiment("-m", *corpus, *SIZES, axis).folder
    answers = re.findall(r"At equal settings.*", (folder / "report.md").read_text(encoding="utf-8"))
    assert len(answers) == 2
    assert "the mean of" not in "".join(answers)


def test_each_protocol_keeps_its_own_numbers(experiment):
    run = experiment("classifier.n_mix=1").run
    protocols = [f"the corpus's own split ({n} train, 300 test)" for n in ("2,700", "1,050")]
    blocks = context([replace(run, record=run.record | {"protocol": protocol}) for protocol in protocols])
    assert all(protocol in str(blocks) for protocol in protocols)


@pytest.mark.drawn
def test_belief_factors_gives_each_effect_as_the_points_show_it(experiment, make_corpus):
    corpus = f"corpus.path={make_corpus(labels=list('abcdefg'), voices=6)}", "corpus.pattern={label}/{speaker}"
    result = experiment("experiment=belief_factors", *corpus)
    points = pd.read_csv(result.folder / "points.csv")
    accuracy = 100 * points.groupby(["protocol.shots", "classifier", "classifier.per"]).accuracy.mean()
    assert accuracy.index.levels[0].tolist() == [1, 2, 4]
    belief = (
        accuracy.xs("belief", level=1).groupby(level=0).mean() - accuracy.xs("hmm", level=1).groupby(level=0).mean()
    )
    per = accuracy[4].xs("recording", level=1).mean() - accuracy[4].xs("word", level=1).mean()
    said = re.findall(r"([-+]?[\d.]+) percentage points \(", " ".join(result.out.split()))
    assert list(map(float, said)) == pytest.approx([belief[4], per, belief[4] - belief[1]], abs=0.051)
    assert (result.folder / "factors.png").stat().st_size


def test_hmm_against_belief_names_both_differences(experiment):
    out = " ".join(experiment("-m", *SIZES).out.split())
    assert "differs from the HMM in two ways" in out
    assert "experiment=belief_factors" in out


@pytest.mark.parametrize(("low", "p", "explained"), [(0.01, 0.11, True), (0.01, 0.01, False), (-0.01, 0.11, False)])
def test_an_interval_without_zero_beside_a_large_p_value_is_explained(low, p, explained):
    assert ("stricter test" in difference_text(Contrast(0.08, (low, 0.16), p), ACCURACY)) == explained
