"""What a sweep's report says, and does not say."""

import csv
import html
import json
import re
from pathlib import Path

import pytest

from asrexp.store.sweeps import read_sweep

SMALL = ["classifier.n_states=3", "classifier.n_mix=1"]


def words(result):
    """The text of the page."""
    page = (result.folder / "report.html").read_text(encoding="utf-8").partition("<body>")[2]
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", page.partition(">Methods</h2>")[0])).split())


def table(result, name="results"):
    return list(csv.DictReader((result.folder / f"{name}.csv").open(encoding="utf-8")))


@pytest.fixture
def five(make_corpus):
    return f"corpus.path={make_corpus('{label}_{speaker}_1.wav', list('abcdef'), voices=5)}"


def test_classifiers_are_paired_at_equal_size_and_otherwise_the_sizes_are_shown(experiment):
    result = experiment("experiment=hmm_vs_belief", "classifier.n_states=3,5", "classifier.n_mix=1")
    runs, pairs = read_sweep(result.folder).runs, table(result, "pairs")
    gaps = [
        100 * (b.metrics["accuracy"] - h.metrics["accuracy"])
        for n in (3, 5)
        for b, h in [[runs[f"classifier={kind} classifier.n_states={n}"] for kind in ("belief", "hmm")]]
    ]
    assert [float(row["Difference"]) for row in pairs] == pytest.approx(gaps, abs=0.051)
    said = re.search(
        r"2 pairs\), the belief HMM is (worse than) the HMM: (\S+) percentage", " ".join(result.out.split())
    )
    assert float(said[2]) == pytest.approx(sum(gaps) / 2, abs=0.051)
    unequal = experiment("-m", "classifier=hmm,belief")
    assert {(row["States"], row["Gaussians"]) for row in table(unequal)} == {("10", "4"), ("3", "2")}
    assert "never had equal settings" in words(unequal)


def test_five_speakers_get_one_sentence_in_the_place_of_verdicts(experiment, five):
    text = words(experiment("-m", five, "classifier=hmm,belief", *SMALL))
    assert text.count("no difference could reach the 5% level") == 1 and "For these speakers alone" in text
    assert "Against the best" not in text and "Difference" in text
    single = words(experiment(five, *SMALL))
    assert "Only 5 speakers" in single and "For these speakers alone" in single


def test_seeds_are_repetitions_and_noise_is_a_condition(experiment):
    result = experiment("-m", "seed=0,1,2", "classifier=gmm", "classifier.n_mix=2")
    accuracies = [run.metrics["accuracy"] for run in read_sweep(result.folder).runs.values()]
    assert f"{sum(accuracies) / 3:.1%}" in words(result) and "mean of 3 seeds" in words(result)
    assert [row["seed"] for row in table(result)] == ["0", "1", "2"]
    for text in (words(result), words(experiment("-m", "noise.test_snr=20,0", *SMALL))):
        assert "best" not in text.lower() and "Rank" not in text
    both = experiment("-m", "noise.test_snr=20,0", "classifier.n_states=1,6", "classifier.n_mix=1")
    assert [row["Test SNR (dB)"] for row in table(both) if row["Rank"] == "1"] == ["20", "0"]


def test_a_value_that_the_corpus_cannot_supply_is_not_shown_as_used(experiment, five):
    result = experiment("-m", five, "protocol=holdout", "protocol.speakers=1,4,10", *SMALL)
    assert [row["protocol.speakers"] for row in table(result)] == ["1", "4"] and "using 4" in result.err
    assert experiment(five, "protocol=holdout", *SMALL).run.config["protocol"]["speakers"] == 4
    cells = {row["Gaussians"] for row in table(experiment("-m", five, "classifier.n_mix=1,64"))}
    assert any(re.fullmatch(r"64 \(\d+ used\)", cell) for cell in cells) and "1" in cells


def test_the_learning_curve_fits_the_corpus_and_keeps_its_tests(experiment, five):
    result = experiment("experiment=learning_curve", *SMALL)
    runs = list(read_sweep(result.folder).runs.values())
    assert [run.config["protocol"]["train_speakers"] for run in runs] == [1, 2, 4, 7, 13, 25]
    assert [len(run.record["trained_on"]["speakers"]) for run in runs] == [1, 2, 4, 7, 13, 25]
    assert len({run.record["test_set"] for run in runs}) == 1 and "best" not in words(result).lower()
    gain = float(re.search(r"from 13 to 25 training speakers, gave (\S+) percentage", words(result))[1])
    assert gain == pytest.approx(100 * (runs[-1].metrics["accuracy"] - runs[-2].metrics["accuracy"]), abs=0.051)
    assert (result.folder / "curve_protocol_train_speakers.png").is_file()
    assert "still rising, so" in words(experiment("-m", "protocol=speakers", "protocol.train_speakers=1,8", *SMALL))
    refused = experiment(five, "protocol.train_speakers=5", status=2)
    assert "more than the 4" in refused.err


def test_a_released_sweep_is_reported_with_todays_intervals(cli, experiment):
    old = Path(__file__).parents[2] / "formats/v1/sweep"
    stored = json.loads(next(old.glob("02-*/metrics.json")).read_text(encoding="utf-8"))
    today = experiment(*SMALL).metrics
    assert today["accuracy"] == stored["accuracy"] and abs(today["accuracy_low"] - stored["accuracy_low"]) > 0.002
    assert table(cli("report", old, "-o", "out"))[0]["95% interval"].startswith(f"{100 * today['accuracy_low']:.1f}")


def test_no_difference_near_100_percent_says_that_the_test_is_too_easy(experiment, make_corpus):
    corpus = f"corpus.path={make_corpus('{label}_{speaker}_1.wav', voices=6)}"
    text = words(experiment("-m", corpus, "frontend=pretrained", "classifier=hmm,belief", *SMALL))
    assert "tied with 1 other" in text and "too easy to tell them apart" in text


def test_protocols_that_make_different_claims_are_answered_apart(experiment, five):
    out = words(experiment("-m", five, "classifier=hmm,dtw", "protocol=kfold,speakers", *SMALL))
    assert "At equal settings and protocol=kfold, dtw" in out and "At equal settings and protocol=speakers, dtw" in out


def test_one_draw_and_two_draws_are_said_to_be_few(experiment, five):
    keys = [five, "protocol=holdout", "protocol.speakers=2", *SMALL]
    assert "drawn once" in words(experiment(*keys))
    twice = words(experiment("-m", *keys, "seed=0,1"))
    assert "With only 2 draws or seeds" in twice and "drawn once" not in twice
