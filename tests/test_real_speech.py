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
