"""The chapter: its shape, its three formats, and the commands in its appendix."""

import contextlib
import re
import shlex
import shutil
import subprocess
from pathlib import Path

import docx
import matplotlib.text
import pytest
import soundfile

import asrexp
from asrexp.base.errors import ConfigError
from asrexp.config.composition import Composer
from asrexp.report.figures import plots
from asrexp.store.sweeps import Sweep, finished_in_all
from asrexp.thesis.commands import commands_for
from asrexp.thesis.outline import chapter_blocks
from asrexp.thesis.results import sections_of
from tests.conftest import call

WORDS = ["واحد", "رقم 2", "a_b&c%", "<i>ɓà"]
EXPERIMENTS = [
    "classifier.n_states=3 classifier.n_mix=1 corpus.aliases={x:y}",
    "-m classifier.n_states=2,3 classifier.n_mix=1,2",
    "experiment=belief_factors protocol.repeats=2 protocol.shots=1,2",
    "-m classifier=dtw,svm noise.test_snr=20,0 frontend=turkish seed=3",
]


@pytest.fixture(scope="module")
def home(tmp_path_factory, said):
    """A folder with a corpus, its runs, and their chapter."""
    folder, rows = tmp_path_factory.mktemp("thesis"), ["path,label,speaker"]
    for word, label in enumerate(WORDS):
        for voice in range(6):
            soundfile.write(folder / f"{word}{voice}.wav", said(word, voice), 8000)
            rows.append(f"{word}{voice}.wav,{label},s{voice}")
    (folder / "my words.csv").write_text("\n".join(rows), encoding="utf-8")
    with contextlib.chdir(folder):
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(plots.Figure, "_rendered", lambda *_: b"")
            for keys in EXPERIMENTS:
                call(*keys.split(), "corpus.path=my words.csv", "tracking.enabled=false")
        call("chapter", "runs", "-o", "out")
    return folder


@pytest.fixture(scope="module")
def paragraphs(home):
    return [(p.style.name, p.text.replace("\u200e", "")) for p in docx.Document(home / "out/chapter.docx").paragraphs]


def texts(paragraphs, before, styles=("Normal",)):
    end = next(k for k, (style, text) in enumerate(paragraphs) if style == "Heading 1" and text.startswith(before))
    return [text for style, text in paragraphs[:end] if style in styles]


def test_the_headings_are_those_of_a_paper(paragraphs):
    headings = [text for style, text in paragraphs if style == "Heading 1"]
    assert headings[:4] + headings[8:] == "Data Features Models Evaluation Limitations References Appendix".split()
    assert all(heading.endswith("?") for heading in headings[4:8])


def test_it_is_short_and_free_of_keys_and_hashes(paragraphs):
    assert max(len(text.split()) for _, text in paragraphs) <= 120
    assert len(" ".join(texts(paragraphs, "How well")).split()) <= 500
    chapter = " ".join(texts(paragraphs, "Appendix", ("Normal", "Caption", "Heading 1")))
    assert not re.findall(r"\w=\w|\bn_\w+|[a-z]\.[a-z]|[0-9a-f]{8}", chapter)


def test_the_text_refers_to_every_table_and_figure(paragraphs):
    captions = {text.partition(".")[0] for style, text in paragraphs if style == "Caption"}
    assert len(captions) >= 8
    assert set(re.findall(r"(?:Table|Figure) \d+", " ".join(texts(paragraphs, "Appendix")))) == captions


def test_the_answer_is_the_runs_own_figure(home, paragraphs):
    accuracy = asrexp.load(next(home.glob("runs/2*"))).metrics["accuracy"]
    heading = paragraphs.index(("Heading 1", "How well does the HMM recognise the speech?"))
    assert paragraphs[heading + 1][1].startswith(
        f"The HMM with 3 states and 1 Gaussian per state had an accuracy of {accuracy:.1%}"
    )


def test_lettering_is_eight_points_on_the_page(home):
    blocks, _ = chapter_blocks(sections_of(finished_in_all([home / "runs"])))
    figures = [block for block in blocks if isinstance(block, plots.Figure)]
    assert len(figures) >= 3
    for figure in figures:
        with plots._styled():
            drawn = plots._laid_out(figure.draw, figure.size, figure.provenance)
        assert figure.size[0] <= plots.PAGE_INCHES
        assert min(text.get_fontsize() for text in drawn.findobj(matplotlib.text.Text) if text.get_text()) >= 8


def test_words_stay_text(home, paragraphs):
    assert all(word in " ".join(texts(paragraphs, "Features")) for word in WORDS)
    page = (home / "out/chapter.html").read_text(encoding="utf-8")
    assert "&lt;i&gt;ɓà" in page
    assert "<bdi>واحد</bdi>" in page


@pytest.mark.skipif(not shutil.which("lualatex"), reason="needs LuaLaTeX")
def test_the_folder_compiles_as_it_is(home, tmp_path):
    folder = shutil.copytree(home / "out", tmp_path / "uploaded")
    done = subprocess.run(["lualatex", "-halt-on-error", "chapter"], cwd=folder, input=b"", capture_output=True)
    assert done.returncode == 0, done.stdout[-1000:]


def test_the_commands_give_the_same_configs(home, monkeypatch):
    monkeypatch.chdir(home)
    for item in finished_in_all(["runs"]):
        runs = item.runs if isinstance(item, Sweep) else [item]
        (command,) = map(shlex.split, commands_for(runs))
        keys = [word for word in command[1:] if word != "-m"]
        points = Composer([*keys, "tracking.enabled=false"], "-m" in command).points()
        configs = [point.experiment.config() for point in points]
        assert len(configs) == len(runs)
        assert all(run.config in configs for run in runs)


def test_an_edited_file_is_never_replaced(home, tmp_path):
    run = next(home.glob("runs/2*"))
    asrexp.chapter(run, output=tmp_path)
    asrexp.chapter(asrexp.load(run), output=tmp_path)
    (tmp_path / "chapter.tex").write_text("My own words")
    before = {file: file.read_bytes() for file in tmp_path.iterdir()}
    with pytest.raises(ConfigError, match="chapter.tex would be lost"):
        asrexp.chapter(run, output=tmp_path)
    assert {file: file.read_bytes() for file in tmp_path.iterdir()} == before


@pytest.mark.parametrize("version", ["v1", "v3"])
def test_released_sweeps_make_a_chapter(version, tmp_path):
    asrexp.chapter(Path(__file__).parents[1] / "formats" / version / "sweep", output=tmp_path)
    page = (tmp_path / "chapter.html").read_text(encoding="utf-8")
    (command,) = map(shlex.split, re.findall("<pre>asrexp -m (.*)</pre>", page))
    assert [point.experiment.classifier["n_states"] for point in Composer(command, True).points()] == [2, 3]
    assert "synthetic speech" in page
