import io
import re
from dataclasses import replace

import pandas as pd
import pytest

from asrexp.config.composition import Composer
from asrexp.evaluation.comparison import Contrast
from asrexp.report.pages.answers import difference_text, still_possible
from asrexp.report.pages.sweep import context
from asrexp.report.render.tables import Table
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
    result = experiment("experiment=belief_factors", *corpus, "classifier.n_states=4")
    points = pd.read_csv(result.folder / "points.csv")
    assert set(points["classifier.n_states"]) == {4} and points["classifier.n_mix"].max() <= 2
    accuracy = 100 * points.groupby(["protocol.shots", "classifier", "classifier.per"]).accuracy.mean()
    assert accuracy.index.levels[0].tolist() == [1, 2, 4]
    belief = (
        accuracy.xs("belief", level=1).groupby(level=0).mean() - accuracy.xs("hmm", level=1).groupby(level=0).mean()
    )
    per = accuracy[4].xs("recording", level=1).mean() - accuracy[4].xs("word", level=1).mean()
    said = re.findall(r"([-+]?[\d.]+) percentage points \(", " ".join(result.out.split()))
    assert list(map(float, said)) == pytest.approx([belief[4], per, belief[4] - belief[1]], abs=0.051)
    assert (result.folder / "factors.png").stat().st_size


@pytest.mark.parametrize(
    ("keys", "sizes"),
    [
        ([], {(3, 2), ("auto", "auto")}),
        (["classifier.n_mix=1"], {(3, 1), ("auto", 1)}),
        (["classifier.n_states=5", "classifier.n_mix=4"], {(5, 4)}),
    ],
)
def test_belief_factors_has_the_papers_size_and_a_chosen_one_unless_sizes_are_given(keys, sizes):
    classifiers = [point.experiment.classifier for point in Composer(["experiment=belief_factors", *keys]).points()]
    assert {(c["n_states"], c["n_mix"]) for c in classifiers} == sizes and len(classifiers) == 4 * len(sizes)


def test_hmm_against_belief_names_both_differences(experiment):
    out = " ".join(experiment("-m", *SIZES).out.split())
    assert "differs from the HMM in two ways" in out
    assert "experiment=belief_factors" in out


def test_a_comparison_that_cannot_tell_says_what_is_still_possible():
    assert "a loss of up to 16 points, or a gain of up to 1." in still_possible(Contrast(0.08, (-0.002, 0.162), 0.06))
    assert not still_possible(Contrast(0.08, (0.002, 0.16), 0.04))


def test_rounding_never_makes_a_verdict_and_its_interval_look_at_odds():
    assert "-16.0 to -0.0" not in (text := difference_text(Contrast(0.08, (0.0001, 0.16), 0.0498), ACCURACY))
    assert "-16.00 to -0.01; p = 0.049" in text


def test_intervals_in_a_csv_file_have_their_ends_as_numbers_and_no_apostrophe():
    rows = [["=a", "-3.1 to +2.0", "78.8% (55.5–93.4%)"], ["b", "–", "1.0% (0.0–2.5%)"]]
    read = pd.read_csv(io.StringIO(Table("t", "", ["System", "Its interval", "Score"], rows, "mine").csv()))
    assert read["System"][0] == "'=a" and read["Its interval"][0].strip() == "-3.1 to +2.0"
    assert read.iloc[0, 4:].to_dict() == {
        "Its interval: low": -3.1,
        "Its interval: high": 2,
        "Score: low": 55.5,
        "Score: high": 93.4,
    }
