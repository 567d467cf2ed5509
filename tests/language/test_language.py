import gzip
import math
import unicodedata

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from asrexp.base.errors import DataError
from asrexp.language import ngrams
from asrexp.language.lexicon import read_lexicon, spelled
from asrexp.language.vocabulary import Language

ARPA = r"""A note that mentions \data\ in passing.
\data\
ngram 1=4
ngram 2=2

\1-grams:
-99 <s> -0.3
-0.7 </s>
-0.5 A -0.2
-0.6	B

\2-grams:
-0.1 <s> A
-0.4 A B
\end\
"""


@given(st.lists(st.lists(st.integers(0, 3), min_size=1), min_size=1))
def test_the_smoothed_bigram_is_a_distribution_that_allows_everything(sentences):
    probabilities = np.exp(ngrams.witten_bell(sentences, 5))
    assert_allclose(probabilities.sum(axis=1), 1)
    assert probabilities.min() > 0


def test_witten_bell_by_hand():
    # Word 0 is followed twice by word 1 and by nothing else; the add-one unigram gives word 1 three ninths.
    assert np.exp(ngrams.witten_bell([[0, 1], [0, 1]], 2))[0, 1] == pytest.approx((2 + 3 / 9) / 3)


def test_an_arpa_file_backs_off(tmp_path):
    (tmp_path / "lm").write_text(ARPA)
    expected = [[-0.7, -0.4, -0.9], [-0.5, -0.6, -0.7], [-0.1, -0.9, -1.0]]
    assert_allclose(ngrams.read_arpa(tmp_path / "lm").matrix(["A", "B"]) / math.log(10), expected)


@pytest.mark.parametrize(
    "old, new, message",
    [
        ("ngram 2=2", "ngram 2=2\nngram 3=1", "trigram"),
        ("-0.4 A B\n", "", "fewer n-grams"),
        ("-0.5 A", "oops A", "line 9"),
        ("\n\\data\\", "", "not an ARPA"),
    ],
)
def test_a_wrong_arpa_file_is_refused_by_name(tmp_path, old, new, message):
    (tmp_path / "lm").write_text(ARPA.replace(old, new))
    with pytest.raises(DataError, match=message):
        ngrams.read_arpa(tmp_path / "lm")


@pytest.mark.parametrize(
    "text", [";;; note\nA  AH\nA(2)  EY # long\n\nBE B IY\n", "A\t1.0\tAH\r\nA 0.5 EY\r\nBE 1.0 B IY"]
)
def test_cmu_and_kaldi_lexicons(tmp_path, text):
    (tmp_path / "lexicon").write_bytes(text.encode("utf-16"))
    assert read_lexicon(tmp_path / "lexicon") == {"A": [("AH",), ("EY",)], "BE": [("B", "IY")]}


def test_letters_as_units():
    def letters(*words):
        return [" ".join(ways[0]) for ways in spelled(words).values()]

    assert letters("İKİ", "ALTI", "Ankara'da") == ["i k i", "a l t ı", "a n k a r a ' d a"]
    assert letters("har’a", "ka:", "!ui", "aç.", "(gel)!", "a-b") == [
        "h a r ' a",
        "k a :",
        "! u i",
        "a ç",
        "g e l",
        "a b",
    ]
    assert letters("SIX", unicodedata.normalize("NFD", "üç"), "ǹɲɔ̀n") == ["s i x", "ü ç", "ǹ ɲ ɔ̀ n"]


def test_missing_words_are_all_listed_and_case_does_not_matter(tmp_path):
    (tmp_path / "lexicon").write_text("KIR k ı r\nKİR k i r\nGO g o\nROK r o k\nZOO z u\n", encoding="utf-8")
    language = Language(str(tmp_path / "lexicon"), "letters", "auto", None, None)
    lexicon = language.vocabulary([["kır", "kir", "go"]]).lexicon
    assert {word: "".join(ways[0]) for word, ways in lexicon.items()} == {
        "ROK": "rok",
        "go": "go",
        "kir": "kir",
        "kır": "kır",
    }
    with pytest.raises(DataError, match="lacks 2 words. Add: stop, wait"):
        language.vocabulary([["go", "wait"], ["stop"]])


@pytest.mark.parametrize(
    "text",
    [
        "on 1 o n\nörs 5e-05 2 r s\n",
        "on\t0.99\t0.15\t1\t0.92\to n\nörs\t2 r s\n",
        "on [on] o n sp\non [] 0.5 o n sil\nörs [ÖRS] 2 r s sp\n",
        "on 1 o n\nörs 1 2 r s\n",
    ],
    ids=["kaldi", "mfa", "htk", "whole probabilities"],
)
def test_lexicons_give_their_phones_and_nothing_else(tmp_path, text):
    (tmp_path / "lexicon.gz").write_bytes(gzip.compress(text.encode()))
    vocabulary = Language(str(tmp_path / "lexicon.gz"), "letters", "auto", None, None).vocabulary([["on", "örs"]])
    assert vocabulary.lexicon == {"on": [("o", "n")], "örs": [("2", "r", "s")]}


def test_homophones_are_reported():
    language = Language(None, "letters", "auto", None, None)
    assert not language.vocabulary([["hara", "har'a", "ka", "ka:"]]).notes
    assert "Ka = ka" in language.vocabulary([["ka", "Ka", "ra"]]).notes[0]


def test_words_of_an_arpa_file_that_are_read_as_one_add_their_probabilities():
    after = {"<s>": [0.1, 0.5, 0.3, 0.1], "yes": [0.2, 0.1, 0.4, 0.3], "Yes": [0.5, 0.1, 0.1, 0.3], "no": [0.25] * 4}
    unigrams = dict(zip(["yes", "Yes", "no", "</s>"], [0.3, 0.1, 0.4, 0.2]))
    bigrams = {(a, b): np.log10(p) for a, row in after.items() for b, p in zip(unigrams, row)}
    model = ngrams.Arpa({word: (np.log10(p), 0) for word, p in unigrams.items()}, bigrams)
    expected = [[0.25, 0.5, 0.25], [0.75 * 0.4 + 0.25 * 0.1, 0.75 * 0.3 + 0.25 * 0.6, 0.3], [0.3, 0.6, 0.1]]
    np.testing.assert_allclose(np.exp(model.merged({"yes": 1, "Yes": 1, "no": 0}, 2)), expected)
