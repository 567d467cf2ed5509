import functools
import http.server
import shutil
import threading

import pooch
import pytest

from asrexp.base.errors import DataError
from asrexp.corpus.readers import fsdd
from asrexp.corpus.source import Source


@pytest.fixture
def mirror(tmp_path, make_corpus, monkeypatch):
    """A loopback server with an archive laid out like the real one."""
    recordings = make_corpus("recordings/{label}_ann_{take}.wav", "01", voices=7, folder="site/repo") / "recordings"
    shutil.make_archive(str(tmp_path / "site/archive"), "zip", tmp_path / "site", "repo")
    handler = functools.partial(http.server.SimpleHTTPRequestHandler, directory=tmp_path / "site")
    with http.server.HTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        monkeypatch.setattr(fsdd, "URL", f"http://127.0.0.1:{server.server_port}/archive.zip")
        monkeypatch.setattr(fsdd, "CONTENT_SHA256", fsdd.content_hash(list(recordings.iterdir())))
        monkeypatch.setattr(pooch, "os_cache", lambda name: tmp_path / "cache")
        yield server
        server.shutdown()


def test_it_is_downloaded_once_and_split_by_take(mirror, tmp_path):
    corpus = Source("fsdd").load()
    assert [r.split for r in corpus.recordings[:7]] == ["test"] * 5 + ["train"] * 2
    (tmp_path / "site/archive.zip").unlink()
    assert Source("fsdd").load() == corpus


def test_other_content_is_refused_and_not_kept(mirror, tmp_path, monkeypatch):
    monkeypatch.setattr(fsdd, "CONTENT_SHA256", "0")
    with pytest.raises(DataError, match="does not hold FSDD"):
        Source("fsdd").load()
    assert not list((tmp_path / "cache").rglob("*.wav"))
    assert "is not FSDD" in Source("fsdd", str(tmp_path / "site/repo")).load().warnings[0]


def test_offline_it_says_how_to_use_a_copy(mirror):
    mirror.shutdown()
    mirror.server_close()
    with pytest.raises(DataError, match="corpus.path="):
        Source("fsdd").load()
