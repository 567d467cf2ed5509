import csv
import json
import re
from dataclasses import replace

import jiwer
import pytest
from mlflow import MlflowClient

from asrexp.evaluation.results import Prediction
from asrexp.report.pages import transcripts
from asrexp.report.pages.run import run_document
from asrexp.store.folder import read_run

KEYS = ["corpus.path=sentences.csv", "classifier=phones", "classifier.n_mix=1", "classifier.lm_weight=10"]


@pytest.fixture
def with_new_words(sentences, tmp_path):
    """Two of the test's 27 words are spelt as none in training is."""
    for row in sentences[:2]:
        row[1] = re.sub(r"^\w+", "<b>ırı", row[1])
    with open(tmp_path / "sentences.csv", "w", encoding="utf-8", newline="") as file:
        csv.writer(file).writerows([["path", "text", "speaker", "split"], *sentences])


def test_a_run_gives_both_error_rates_and_the_unseen_words_everywhere(cli, with_new_words, tmp_path):
    result = cli(*KEYS, "classifier.penalty=0")
    figures, said, heard = result.metrics, *zip(*((p.label, p.predicted) for p in result.run.predictions))
    assert figures["cer"] == pytest.approx(jiwer.cer(list(said), list(heard))) and figures["unseen_words"] == 2 / 27
    assert f"Character error rate: {figures['cer']:.1%}" in result.out and "7.4% were not in" in result.out
    client = MlflowClient(f"sqlite:///{tmp_path}/runs/mlflow.db")
    (entry,) = client.search_runs([client.get_experiment_by_name("asrexp").experiment_id])
    assert all(entry.data.metrics[name] == figures[name] for name in ("cer", "cer_low", "cer_high", "unseen_words"))
    logged = {file.path for file in client.list_artifacts(entry.info.run_id)}
    assert {"letter_confusion.png", "letter_confusion.csv", "confusion.csv"} <= logged
    header, *rows = csv.reader((result.folder / "letter_confusion.csv").open(encoding="utf-8"))
    assert sum(int(n) for row in rows if row[0] != "(none)" for n in row[1:]) == figures["n_characters"]
    page = (result.folder / "report.html").read_text(encoding="utf-8")
    assert page.count("<audio") == 8 and 'class="wrong"' in page and "<b>" not in page
    assert cli("evaluate", result.folder, KEYS[0], "tracking.enabled=false").metrics["unseen_words"] == 2 / 27
    saved = {name: value for name, value in figures.items() if not re.match("cer|n_char|unseen", name)}
    (result.folder / "metrics.json").write_text(json.dumps(saved), encoding="utf-8")
    assert read_run(result.folder).metrics["cer_high"] == figures["cer_high"]


@pytest.mark.drawn
def test_sweeps_and_chapters_give_them_too(experiment, cli, with_new_words, tmp_path):
    sweep = experiment("-m", *KEYS, "classifier.penalty=0,9000")
    best, worst = csv.DictReader((sweep.folder / "results.csv").open(encoding="utf-8"))
    assert float(best["Character error rate"][:-1]) < float(worst["Character error rate"][:-1])
    assert best["Unseen words"] == "7.4%"
    cli("chapter", sweep.folder, "-o", "chapter")
    chapter = (tmp_path / "chapter/chapter.html").read_text(encoding="utf-8")
    assert f"character error rate of {best['Character error rate']}" in chapter and "7.4%" in chapter


def test_words_are_lined_up_even_where_they_ran_together():
    columns = transcripts._columns(Prediction("", "", 0, "de ol man", "de olman x", 1))
    lines = [tuple("".join(side) for side in zip(*column)) for column in columns]
    assert lines[0] == ("de", "de") and [" ".join(side) for side in zip(*lines)] == ["de ol man", "de olman x"]


def test_a_large_vocabulary_gets_no_matrix_of_words(experiment, sentences):
    run = experiment(*KEYS, "classifier.penalty=0").run
    per_word = {f"w{k}": run.metrics["per_word"]["bir"] for k in range(1000)}
    for shown, figures in ((True, run.metrics), (False, run.metrics | {"per_word": per_word})):
        document = run_document(replace(run, metrics=figures))
        names = [getattr(block, "name", "") for block in document.details]
        assert ("confusion" in names) == shown and "letter_confusion" in names and "confusion.csv" in document.files


def test_check_sums_up_a_corpus_of_sentences(cli, with_new_words):
    out = " ".join(cli("check", "sentences.csv").out.split())
    assert "144 running and 5 distinct, of which 0.0% occur once" in out and "0.04 hours" in out
    assert "ı=35" in out and "Examples of each word" not in out
