"""The accuracy that the docs promise, on recorded speech."""

import pytest

FSDD = "corpus=fsdd corpus.path={}/fsdd"
ARABIC = "corpus.path={}/arabic-digits corpus.pattern={{label}}/{{speaker}}_NO_{{take}}"
WORDS = ARABIC.replace("digits", "words")
ONE_EXAMPLE = "frontend=pretrained protocol=shots protocol.within_speaker=false"


def long(*values):
    return pytest.param(*values, marks=pytest.mark.long)


@pytest.mark.parametrize(
    "keys, least",
    [
        long(f"{FSDD} frontend=pretrained protocol=speakers", 0.98),
        long(f"{WORDS} frontend=pretrained", 0.985),
        long(f"{WORDS} {ONE_EXAMPLE}", 0.84),
        long(f"{ARABIC} {ONE_EXAMPLE} classifier=belief", 0.87),
        long(f"{ARABIC} frontend=pretrained noise.test_snr=10", 0.97),
        (FSDD, 0.99),
        long(f"{FSDD} protocol=speakers adapt=mllr", 0.95),
        long(ARABIC, 0.98),
        long(f"{ARABIC} noise.test_snr=10", 0.70),
        long(f"{ARABIC} noise.test_snr=10 noise.train=true", 0.94),
        long(f"{FSDD} classifier=belief", 0.98),
    ],
)
def test_accuracy(experiment, corpora, keys, least):
    result = experiment(*(key.format(corpora) for key in keys.split()))
    assert result.metrics["accuracy"] >= least
    assert "is not FSDD" not in result.err


@pytest.mark.parametrize("keys, least", [("corpus.path={}/fruits", 0.98), long(FSDD, 0.93)])
@pytest.mark.parametrize("classifier", ["hmm", "belief"])
def test_one_example_per_word(experiment, corpora, keys, least, classifier):
    result = experiment(*(key.format(corpora) for key in keys.split()), "protocol=shots", f"classifier={classifier}")
    assert result.metrics["accuracy"] >= least and result.metrics["interval_over"] == "draws"


@pytest.mark.long
def test_confidence_is_informative_on_new_speakers(experiment, corpora):
    run = experiment(*(key.format(corpora) for key in FSDD.split()), "protocol=speakers").run
    wrong = [p.label != p.predicted for p in sorted(run.predictions, key=lambda p: -p.confidence)]
    assert run.metrics["accuracy"] >= 0.91
    assert sum(wrong[:2400]) / 2400 <= sum(wrong) / 3000 / 2


def test_yesno_trained_on_half(experiment, corpora):
    result = experiment(
        f"corpus.path={corpora}/yesno", "corpus.pattern={text}", "classifier=phones", "protocol.folds=2"
    )
    assert result.metrics["wer"] <= 0.01


@pytest.mark.long
def test_an4(experiment, corpora):
    files = [
        f"corpus.path={corpora}/an4",
        f"classifier.lexicon={corpora}/an4/an4.dic",
        f"classifier.lm={corpora}/an4/an4.lm",
    ]
    figures = experiment("classifier=phones", *files).metrics
    assert figures["n_words"] == 773 and figures["wer"] <= 0.12
