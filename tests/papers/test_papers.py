import csv

import numpy as np
import pytest
import soundfile
from numpy.testing import assert_allclose

from asrexp.evaluation.results import Prediction
from asrexp.papers import baoule_models, turkish
from asrexp.papers.numbers import ENGLISH
from asrexp.store.sweeps import read_sweep


def table(result, name):
    return list(csv.DictReader((result.folder / f"{name}.csv").open(encoding="utf-8")))


def test_the_papers_errors_give_its_table_2():
    said = [word for word, n in zip(ENGLISH, [1, 2, 1, 1, 3, 1, 1, 2, 2, 3, 1]) for _ in range(n)]
    heard = list(said)
    for word, mistaken in (("one", "zero"), ("two", "one"), ("eight", "two")):
        heard[said.index(word)] = mistaken
    result = turkish.table_2([Prediction("", "", 0, *pair, 1) for pair in zip(said, heard)], "t", "", "")
    assert "83.3%" in result.caption and result.rows[-1][5:] == ["86%", "83%", "83%", "18"]
    assert len(result.rows) == 12 and all(row[1:5] == row[5:] for row in result.rows)


@pytest.mark.parametrize("true", baoule_models.WORKED)
def test_baum_welch_recovers_the_worked_models(true):
    for found, expected in zip(baoule_models.recovered(baoule_models.gaussian_hmm(*true), 1), true):
        assert_allclose(found, expected, atol=0.08, rtol=0.04)


@pytest.mark.drawn
def test_turkish(cli, tmp_path):
    result = cli("reproduce", "turkish", "classifier.n_iter=3")
    rows = table(result, "results")
    assert [row["Published"] for row in rows] == ["83.3%", "–", "–"] and "synthetic" in rows[0]["Data"]
    assert table(result, "table2")[-1]["Measured files"] == "18"
    assert "20 speakers" in table(result, "table1")[2]["This run"]
    assert "classifier.n_iter=3" in result.out and result.out.index("synthetic speech") < result.out.index(
        "Accuracy on"
    )
    recipe = read_sweep(result.folder).runs[0]
    assert rows[0]["Measured, all"] == f"{recipe.metrics['accuracy']:.1%}"
    assert (recipe.config["classifier"]["n_states"], recipe.config["frontend"]["n_mels"]) == (11, 40)
    logged = {path.name for path in tmp_path.glob("runs/mlflow-artifacts/*/artifacts/*")}
    assert {"table2.tex", "table2.md", "report.md", "mfcc.png", "confusion.pdf"} <= logged


@pytest.mark.drawn
def test_baoule_on_takes_of_a_repeated_word(experiment, said, tmp_path):
    (tmp_path / "takes").mkdir()
    rng = np.random.default_rng(0)
    for word, name in ((1, "kùn"), (2, "ǹɲɔ̀n"), (5, "ǹnún")):
        take = np.concatenate([said(word, 0) + rng.normal(0, 1e-4, 8000) for _ in range(6)])
        soundfile.write(tmp_path / "takes" / f"{name}_1.wav", take, 8000)
    result = experiment("reproduce", "baoule", "corpus.path=takes", "corpus.segment=true", "protocol.folds=2")
    assert [row["Measured"] for row in table(result, "results")] == ["100.0%"] * 4
    assert "18 recordings" in result.out and "no results table" in " ".join(result.out.split())
    assert "Parts of one file" in (result.folder / "notes.csv").read_text(encoding="utf-8")
    assert all((result.folder / f"figure{n}.png").is_file() for n in range(6, 11))


@pytest.mark.drawn
def test_belief_takes_the_numbers_of_examples_that_the_corpus_allows(experiment, make_corpus):
    result = experiment("reproduce", "belief", f"corpus.path={make_corpus()}", "protocol.repeats=2")
    assert [row["Examples"] for row in table(result, "curve")] == ["1", "2"]
    belief = table(result, "results")[0]
    assert belief["Published"] == "85.71%"
    assert f"The belief HMM has {belief['Measured']}" in result.out.splitlines()[1]
    assert "Not reproduced: the published lead of 72 points" in result.out
    assert "jendoubi" in (result.folder / "references.bib").read_text(encoding="utf-8")
    assert read_sweep(result.folder).runs[0].config["classifier"]["best"] is None


@pytest.mark.parametrize("key", ["classifier=dtw", "classifier.n_mix=1,2", "protocol=kfold", "classifier.nmix=2"])
def test_what_would_change_the_rows_is_refused(cli, key):
    cli("reproduce", "belief", key, status=2)
