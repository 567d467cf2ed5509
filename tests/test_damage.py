"""Whichever byte of a stored file changes, it is read rightly or not at all."""

import pickle

import numpy as np
import pytest

from asrexp import Recognizer
from asrexp.audio.segments import Segment
from asrexp.base import compiled
from asrexp.base.arrays import read_arrays
from asrexp.base.errors import DataError
from asrexp.classifiers import GMMClassifier
from asrexp.drafting import hearing
from asrexp.frontend import Frontend, Projection
from asrexp.frontend.cache import Cache


def each_flip(file):
    """Yield once for each byte of the file, with one bit of that byte flipped."""
    content = file.read_bytes()
    for k, bit in enumerate(np.random.default_rng(0).integers(8, size=len(content)).tolist()):
        file.write_bytes(content[:k] + bytes([content[k] ^ 1 << bit]) + content[k + 1 :])
        yield k


def test_a_pack_of_features(tmp_path):
    cache, arrays = Cache(tmp_path, "key"), {"a": np.arange(6, dtype="f4").reshape(2, 3), "b": np.ones((5, 3), "f4")}
    cache.store(arrays)
    n_lost = 0
    for _ in each_flip(next(tmp_path.iterdir())):
        if found := cache.load("ab"):
            np.testing.assert_equal(found, arrays)
        n_lost += not found
    assert n_lost > 500


def test_a_large_array_whose_header_says_that_it_is_shorter(tmp_path):
    np.savez(file := tmp_path / "a.npz", frames=np.ones((9000, 3)))
    file.write_bytes(file.read_bytes().replace(b"(9000, 3)", b"(1000, 3)"))
    with pytest.raises(ValueError, match="CRC"):
        read_arrays(file)


def test_what_a_model_has_heard(tmp_path):
    heard = hearing.Heard([Segment("bir", 0.5, 1.0, 2.0)], np.ones((3, 2), np.float16), np.arange(3.0), 9.0)
    hearing._save(file := tmp_path / "part.npz", heard, is_last=True)
    for _ in each_flip(file):
        if kept := hearing._load(file):
            np.testing.assert_equal(kept, (heard, True))


def test_a_saved_model(tmp_path):
    X = [np.random.default_rng(k).normal(k % 2, 1, (9, 1)) for k in range(4)]
    projection = Projection(np.zeros(2), np.ones((2, 1)))
    recognizer = Recognizer(Frontend(), GMMClassifier(n_mix=1).fit(X, list("abab")), projection=projection)
    recognizer.save(file := tmp_path / "model.npz")
    whole, n_refused = read_arrays(file), 0
    for _ in each_flip(file):
        try:
            Recognizer.load(file)
        except DataError as error:
            n_refused += "model.npz: is damaged" in str(error)
        else:
            np.testing.assert_equal(read_arrays(file), whole)
    assert n_refused > file.stat().st_size / 2


@pytest.mark.parametrize("kind", ["nbi", "nbc"])
def test_compiled_code(tmp_path, kind):
    files = compiled._CheckedFiles(str(tmp_path), "kernel", 1)
    files.save("signature", code := pickle.dumps("machine code"))
    assert files.load("signature") == code
    assert {files.load("signature") for _ in each_flip(next(tmp_path.glob(f"*.{kind}")))} == {None}
