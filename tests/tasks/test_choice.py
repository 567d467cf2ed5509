import csv

import pytest

from asrexp import Recognizer, tasks

NUMBERS = ["sekiz", "dokuz", "on", "on bir"]
STORY = ["she went home", "it was late", "yes", "he said so"]


@pytest.mark.parametrize(
    "labels, as_text, task",
    [
        (NUMBERS * 5, True, "words"),
        (NUMBERS, True, "words"),
        (["stop", "go", "left", "turn on the light"] * 3, True, "words"),
        (STORY, True, "sentences"),
        (STORY, False, "sentences"),
        (["yes", "no"] * 10 + STORY, True, "sentences"),
        (["light on", "light off"] * 5, True, "sentences"),
        (["light on", "light off"] * 5, False, "words"),
        (["yes", "no"], True, "words"),
    ],
)
def test_auto_decides_from_all_the_labels(labels, as_text, task):
    assert tasks.of_labels(labels, labels if as_text else []).name == task


@pytest.fixture
def numbers(make_corpus, tmp_path):
    folder = make_corpus(labels=NUMBERS, voices=5)
    rows = [[f"corpus/{label}/s{k}.wav", label, k, "train" if k else "test"] for label in NUMBERS for k in range(5)]
    with open(tmp_path / "numbers.csv", "w", encoding="utf-8", newline="") as file:
        csv.writer(file).writerows([["path", "text", "speaker", "split"], *rows])
    return f"corpus.path={folder.parent / 'numbers.csv'}"


@pytest.mark.parametrize("classifier", ["hmm", "phones"])
def test_a_number_of_two_parts_among_single_words_is_a_word(experiment, numbers, classifier):
    result = experiment(numbers, f"classifier={classifier}", "classifier.n_mix=1")
    assert "Task: single words" in result.out and "wer" not in result.metrics
    assert Recognizer.load(result.folder).classifier.classes_.tolist() == sorted(NUMBERS)


def test_the_task_can_be_stated_and_a_config_without_it_is_read_as_before(experiment, numbers):
    assert "task=words" in experiment(numbers, "task=sentences", status=2).err
    stated = experiment(numbers, "task=sentences", "classifier=phones", "classifier.n_mix=1")
    assert stated.metrics["n_words"] == 5 and "Task:" not in stated.out
    config = stated.folder / "config.yaml"
    config.write_text(config.read_text(encoding="utf-8").replace("task: sentences\n", ""), encoding="utf-8")
    assert experiment("--config-path", stated.folder).run.predictions == stated.run.predictions
