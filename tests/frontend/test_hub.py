"""The hub's real client, against a small server on this machine."""

import http.server
import threading

import huggingface_hub.constants
import pytest

from asrexp.base.errors import ConfigError, DataError
from asrexp.frontend import WhisperFrontend
from asrexp.frontend.encoders import checkpoints
from tests.frontend.test_whisper import small_model

COMMIT = "a" * 40


class Hub(http.server.BaseHTTPRequestHandler):
    def do_HEAD(self):
        self.server.requests.append(self.path)
        file = self.server.folder / self.path.rpartition("/")[2]
        whole = file.read_bytes() if file.exists() else b""
        resumed_at = int(self.headers.get("Range", "bytes=0-")[6:].partition("-")[0])  # as older clients ask
        self.content = whole[resumed_at:]
        self.send_response(404 if not whole else 206 if resumed_at else 200)
        headers = {"X-Repo-Commit": COMMIT, "ETag": f'"{len(whole)}"', "Content-Length": len(self.content)}
        if not whole:
            headers["X-Error-Code"] = "EntryNotFound"
        if self.server.cuts and self.command == "GET" and self.path.endswith("safetensors"):
            self.content = self.content[:999]
            del headers["Content-Length"]
        for name, value in headers.items():
            self.send_header(name, value)
        self.end_headers()

    def do_GET(self):
        self.do_HEAD()
        self.wfile.write(self.content)


@pytest.fixture
def hub(tmp_path, monkeypatch):
    small_model(tmp_path / "served")
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), Hub) as server:
        server.folder, server.requests, server.cuts = tmp_path / "served", [], False
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        address = f"http://127.0.0.1:{server.server_port}"
        settings = {"ENDPOINT": address, "HF_HUB_CACHE": str(tmp_path / "cache"), "HF_HUB_OFFLINE": False}
        settings["HUGGINGFACE_CO_URL_TEMPLATE"] = address + "/{repo_id}/resolve/{revision}/{filename}"
        settings["HF_HUB_ETAG_TIMEOUT"] = 10  # The environment may have one that is too long for Windows' sockets.
        for name, value in settings.items():
            monkeypatch.setattr(huggingface_hub.constants, name, value)
        monkeypatch.setattr(checkpoints, "folder_by_hand", lambda _: tmp_path / "by hand")
        monkeypatch.setattr(checkpoints, "_out_of_reach", set())
        yield server
        server.shutdown()


def test_a_download_is_announced_a_cut_one_is_not_used_and_then_no_network_is_needed(hub, caplog):
    hub.cuts = True
    with pytest.raises(checkpoints.Unavailable, match="put them in"):
        checkpoints.find("some/one")
    hub.cuts = False
    assert checkpoints.find("some/one").revision == COMMIT
    assert "Downloading some/one (0 MB)" in caplog.text
    hub.requests.clear()
    checkpoints.find("some/one")
    assert not hub.requests


@pytest.mark.parametrize("name", ["model.safetensors", "config.json"])
def test_a_damaged_cache_is_downloaded_afresh(hub, name):
    file = checkpoints.find("some/one").folder / name
    file.write_bytes(file.read_bytes()[:30])
    assert (checkpoints.find("some/one").folder / name).read_bytes() == (hub.folder / name).read_bytes()


def test_a_branch_is_saved_as_its_commit(hub):
    assert WhisperFrontend("some/one", revision="main").settled(8000, False).revision == COMMIT


def test_a_copy_placed_by_hand_does_not_pass_for_a_revision(hub, tmp_path, caplog):
    small_model(tmp_path / "by hand", seed=1)
    served, by_hand = (WhisperFrontend(str(folder)).encoder.sha256 for folder in (hub.folder, tmp_path / "by hand"))
    assert WhisperFrontend("some/one").encoder.sha256 == by_hand
    assert WhisperFrontend("some/one", revision=COMMIT).encoder.sha256 == served
    (hub.folder / "config.json").unlink()
    fallen_back = WhisperFrontend("some/one", revision="b" * 40).settled(8000, False)
    assert (fallen_back.encoder.sha256, fallen_back.revision) == (by_hand, None)
    assert "cannot be had" in caplog.text


def test_a_model_with_only_pickled_weights_gets_the_cause_and_the_remedy(hub):
    (hub.folder / "model.safetensors").rename(hub.folder / "pytorch_model.bin")
    with pytest.raises(DataError, match="has no model.safetensors.*pickles.*save_pretrained"):
        checkpoints.find("some/one")


def test_a_model_that_was_downloaded_by_its_commit_is_found_without_the_network(hub):
    folder = checkpoints.find("some/model", COMMIT).folder
    hub.requests.clear()
    assert [checkpoints.find("some/model", revision).folder for revision in (None, "main", COMMIT[:7])] == [folder] * 3
    assert not hub.requests
    with pytest.raises(checkpoints.Unavailable):
        checkpoints.find("some/model", "b" * 40, download=False)


@pytest.mark.parametrize(
    "name", ["a/b--c", "a/b..c", "a/b.", "a-/b", "a/b.git", "a/b/c", "a b/c", "a/" + "b" * 300, "a\0"]
)
def test_a_malformed_name_is_refused_before_the_hub_is_asked(hub, name):
    with pytest.raises(ConfigError, match="neither a folder nor a hub name"):
        checkpoints.find(name)
    assert not hub.requests
