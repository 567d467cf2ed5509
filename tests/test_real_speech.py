"""The accuracy that the docs promise, on recorded speech."""

import pytest

FSDD = "corpus=fsdd corpus.path={}/fsdd"
ARABIC = "corpus.path={}/arabic-digits corpus.pattern={{label}}/{{speaker}}_NO_{{take}}"


@pytest.mark.parametrize(
    "keys, least",
    [
        (FSDD, 0.99),
        (f"{FSDD} protocol=speakers", 0.91),
        (ARABIC, 0.98),
    ],
)
def test_accuracy(experiment, corpora, keys, least):
    result = experiment(*(key.format(corpora) for key in keys.split()))
    assert result.metrics["accuracy"] >= least
    assert "is not FSDD" not in result.err


@pytest.mark.parametrize("keys, least", [("corpus.path={}/fruits", 0.98), (FSDD, 0.93)])
@pytest.mark.parametrize("classifier", ["hmm", "belief"])
def test_one_example_per_word(experiment, corpora, keys, least, classifier):
    result = experiment(*(key.format(corpora) for key in keys.split()), "protocol=shots", f"classifier={classifier}")
    assert result.metrics["accuracy"] >= least and result.metrics["interval_over"] == "draws"
