"""The chapter: its shape, its three formats, and the commands in its appendix."""

import contextlib
import errno
import os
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
from asrexp.report.render.citations import cited, reference
from asrexp.store.sweeps import Sweep, finished_in_all
from asrexp.thesis.commands import commands_for
from asrexp.thesis.outline import chapter_blocks
from asrexp.thesis.results import sections_of
from tests.conftest import blank_figure, call

WORDS = ["واحد", "رقم 2", "a_b&c%", "<i>ɓà"]
NAMES = ["Ayşe", "ali", "Maryam", "jean-luc", "Bo", "لیلا"]
EXPERIMENTS = [
    "classifier.n_states=3 classifier.n_mix=1 corpus.aliases={x:y}",
    "-m classifier.n_states=2,3 classifier.n_mix=1,2",
    "experiment=belief_factors protocol.repeats=3 protocol.shots=1,2 classifier.n_states=3",
    "-m classifier=dtw,svm noise.test_snr=20,0 frontend=turkish seed=3",
]


@pytest.fixture(scope="module")
def home(tmp_path_factory, said):
    """A folder with a corpus, its runs, and their chapter."""
    folder, rows = tmp_path_factory.mktemp("thesis"), ["path,label,speaker"]
    for word, label in enumerate(WORDS):
        for voice in range(6):
            soundfile.write(folder / f"{word}{voice}.wav", said(word, voice), 8000)
            rows.append(f"{word}{voice}.wav,{label},{NAMES[voice]}")
    (folder / "my words.csv").write_text("\n".join(rows), encoding="utf-8")
    with contextlib.chdir(folder):
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(plots.Figure, "_rendered", blank_figure)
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
    assert headings[:6] == "Findings Introduction Data Features Models Evaluation".split()
    assert headings[10:12] == ["Which recognizer is best?", "Where are the errors?"]
    assert headings[12:] == "Discussion Limitations References Appendix".split()
    assert all(heading.endswith("?") for heading in headings[6:10])


def test_the_opening_has_the_best_result_of_all(home, paragraphs):
    finished = finished_in_all([home / "runs"])
    runs = [
        run for item in finished for run in getattr(item, "runs", [item]) if run.config["noise"]["test_snr"] is None
    ]
    assert f"accuracy of {max(run.figure for run in runs):.1%}" in texts(paragraphs, "Introduction")[0]


def test_no_file_but_the_key_has_a_speakers_name(home, paragraphs):
    written = [file.read_text(encoding="utf-8") for file in (home / "out").glob("chapter.[ht]*")]
    prose = re.sub(r"base64,[^\"]*", "", " ".join([*written, *(text for _, text in paragraphs)]))
    assert not [name for name in NAMES if re.search(rf"\b{name}\b", prose)] and "<td>S6</td>" in prose
    key = dict(line.split(",") for line in (home / "out/speakers-key.csv").read_text("utf-8-sig").split()[1:])
    assert sorted(key.values()) == sorted(NAMES) and sorted(key) == [f"S{k}" for k in range(1, 7)]


def test_the_appendixs_headings_are_in_words(home):
    titles = re.findall(r"<b>(.*?)</b>", (home / "out/chapter.html").read_text(encoding="utf-8"))
    assert "Model: the belief HMM." in titles and not [title for title in titles if re.search("[=_]", title)]


def test_the_word_file_is_of_today_and_for_todays_word(home):
    document = docx.Document(home / "out/chapter.docx")
    assert document.core_properties.created.timestamp() >= (home / "my words.csv").stat().st_mtime - 1
    assert re.search(r'"compatibilityMode"[^>]*w:val="15"', document.settings.element.xml)


def test_it_is_short_and_free_of_keys_and_hashes(paragraphs):
    assert max(len(text.split()) for _, text in paragraphs) <= 120
    assert len(" ".join(texts(paragraphs, "Introduction")).split()) <= 150
    assert len(" ".join(texts(paragraphs, "How well")).split()) <= 900
    chapter = " ".join(texts(paragraphs, "Appendix", ("Normal", "Caption", "Heading 1")))
    assert not re.findall(r"\w=\w|\bn_\w+|[a-z]\.[a-z]|[0-9a-f]{8}", chapter)


def test_the_text_refers_to_every_table_and_figure(paragraphs):
    captions = {text.partition(".")[0] for style, text in paragraphs if style == "Caption"}
    assert len(captions) >= 8
    assert (
        set(re.findall(r"(?:Table|Figure) \d+", " ".join(t for style, t in paragraphs if style == "Normal")))
        == captions
    )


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
        configs = []
        for command in map(shlex.split, commands_for(runs)):
            keys = [word for word in command[1:] if word != "-m"]
            points = Composer([*keys, "tracking.enabled=false"], "-m" in command).points()
            configs += [point.experiment.config() for point in points]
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


@pytest.mark.parametrize("name", ["chapter.docx", "chapter.tex"])
def test_a_file_that_is_open_in_word_is_named_and_nothing_changes(cli, home, tmp_path, monkeypatch, name):
    def as_on_windows(source, target, replace=os.replace):
        if Path(target).name == name:
            raise PermissionError(errno.EACCES, "Access is denied")
        replace(source, target)

    cli("chapter", next(home.glob("runs/2*")), "-o", "out")
    before = {file: file.read_bytes() for file in (tmp_path / "out").iterdir()}
    monkeypatch.setattr(os, "replace", as_on_windows)
    error = cli("chapter", home / "runs", "-o", "out", status=1).err
    assert name in error and "open in Word" in error and "space" not in error
    assert {file: file.read_bytes() for file in (tmp_path / "out").iterdir()} == before


@pytest.fixture
def labelled(experiment, make_corpus, tmp_path):
    """`labelled(by, wrong)` runs on a manifest whose first `wrong` labels are wrong."""
    files = sorted(make_corpus(voices=6).rglob("*.wav"))

    def run(by, wrong, *keys):
        rows = [f"{f},{'üç' if k < wrong else f.parent.name},{NAMES[k % 6]},0.9,{by}" for k, f in enumerate(files)]
        (tmp_path / "m.csv").write_text(
            "\n".join(["path,label,speaker,confidence,labelled_by", *rows]), encoding="utf-8"
        )
        return experiment("corpus.path=m.csv", "classifier.n_mix=1", *keys)

    return run


def chapter_of(cli):
    cli("chapter", "runs", "-o", "out")
    return re.sub(r"<img.*?>", "", Path("out/chapter.html").read_text(encoding="utf-8"))


def test_runs_before_and_after_a_correction_are_told_apart_and_not_compared(cli, labelled):
    folders = labelled("model", 2).folder, labelled("person", 0, "classifier.n_states=5").folder
    page = chapter_of(cli)
    assert "the label differs in 2 of the 18 recordings" in page and "Difference" not in page
    assert re.search(r"version 1”, the recordings were [^.]*\. No person checked", page)
    assert re.search(r"version 2”, the recordings were [^.]*\. A person checked all", page)
    assert re.search(r"In “[^”]*version 1”, the labels were given by a model and not checked", page)
    assert "the label differs in 2 of the 18" in " ".join(cli("report", *folders).out.split())


def test_labels_that_were_checked_later_and_stayed_count_as_checked(cli, labelled):
    labelled("model", 0), labelled("person", 0, "classifier.n_states=5")
    page = chapter_of(cli)
    assert "A person checked all" in page and not re.search("not checked|[Nn]o person|version", page)


def test_each_corpus_has_its_own_best_result_and_synthetic_speech_has_none(cli, experiment, make_corpus):
    experiment("classifier.n_mix=1")
    for folder, labels in (("north", ("bir", "iki")), ("south", ("aa", "bb", "cc", "dd", "ee"))):
        make_corpus(labels=labels, folder=folder)
    experiment("-m", "corpus.path=north,south", "classifier.n_states=2,3", "classifier.n_mix=1")
    page = chapter_of(cli)
    assert re.findall(r"On “(\w+)”, the best result", page) == ["north", "south"]
    assert re.findall(r"Where are the errors on “(\w+)”", page) == ["north", "south"]
    assert "Which recognizer is best" not in page


def test_a_speaker_can_be_left_out_and_the_command_has_their_code(cli, labelled):
    run = labelled("person", 0, "corpus.leave_out=[ali,Bo]").run
    assert set(run.metrics["per_speaker"]) == set(NAMES) - {"ali", "Bo"} and run.record["corpus"]["n_recordings"] == 12
    page = chapter_of(cli)
    assert re.search(r"corpus.leave_out=\[S\d,S\d\]", page) and not re.search(r"\b(ali|Bo)\b", page)
    assert cli("--config-path", run.folder).run.predictions == run.predictions
    assert "Did you mean Maryam?" in cli("corpus.path=m.csv", "corpus.leave_out=Mariam", status=2).err


def test_a_chapter_on_sentences_has_their_measures_and_their_letters(cli, experiment, sentences):
    experiment("corpus.path=sentences.csv", "classifier=phones", "classifier.n_mix=1", "noise.test_snr=0")
    page = chapter_of(cli)
    assert "word error rate" in page and "character error rate" in page and "which letters were confused" in page
    assert "accuracy" not in page.lower().partition("appendix")[0] and "what the sentences are" in page


def test_a_users_bibtex_entry_is_read_as_bibtex_does():
    entry = r"""@Article{m, Author = "Hans M{\"u}ller and {SIL International}", title = "On {{\v{C}}ech} \emph{tones}",
        journal = {Phonetica}, pages = "1--9", year = 2001}"""
    assert reference(entry) == "Müller, Hans and SIL International (2001). On Čech tones. Phonetica, 1–9."
    assert cited([entry]) == "(Müller and SIL International, 2001)" and cited(["a note"]) == "(a note)"


@pytest.mark.parametrize("version", ["v1", "v3"])
def test_released_sweeps_make_a_chapter(version, tmp_path):
    asrexp.chapter(Path(__file__).parents[1] / "formats" / version / "sweep", output=tmp_path)
    page = (tmp_path / "chapter.html").read_text(encoding="utf-8")
    (command,) = map(shlex.split, re.findall("<pre>asrexp -m (.*)</pre>", page))
    assert [point.experiment.classifier["n_states"] for point in Composer(command, True).points()] == [2, 3]
    assert "synthetic speech" in page
