import re
from dataclasses import replace

import pytest

from asrexp.report.pages.sweep import context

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
