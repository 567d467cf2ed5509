import shutil
import subprocess

import pytest

from asrexp.base.commit import commit_of


@pytest.fixture
def package(tmp_path):
    (tmp_path / "asrexp").mkdir()
    (tmp_path / "asrexp/commit.txt").write_text("$Format:%H$\n")
    return tmp_path / "asrexp"


def test_a_plain_copy_has_no_commit_and_a_wheel_has_the_one_written(package):
    assert commit_of(package) is None
    (package / "commit.txt").write_text("abc123\n")
    assert commit_of(package) == "abc123"


@pytest.mark.skipif(not shutil.which("git"), reason="needs git")
def test_a_clone_gives_its_commit_and_says_if_it_was_edited(package):
    def git(*arguments):
        command = ["git", "-c", "user.name=test", "-c", "user.email=test@example.org", *arguments]
        return subprocess.run(command, cwd=package.parent, check=True, capture_output=True, text=True).stdout.strip()

    for step in (["init"], ["add", "."], ["commit", "-m", "First"], ["tag", "-am", "Tag", "v1"]):
        git(*step)
    assert commit_of(package) == git("rev-parse", "HEAD")
    (package / "commit.txt").write_text("$edited")
    assert commit_of(package) == git("rev-parse", "HEAD") + "-dirty"
