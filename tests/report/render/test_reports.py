import csv
import io
import shutil
from html.parser import HTMLParser

import numpy as np
import pytest
from fontTools.ttLib import TTFont
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from asrexp.base.spreadsheets import csv_cell, csv_text
from asrexp.evaluation import comparison, metrics
from asrexp.report.blocks import Paragraph
from asrexp.report.render import fonts
from asrexp.report.render.article import latex_files
from asrexp.report.render.tables import Table
from tests.report.pages.test_writing_up import compiled

LABELS = ["<b>", "=1+1", "a_b & c", "$x$", r"$\oops{", "[50%|#~^]", "*üç ı"]


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.texts, self.sources = set(), [], []
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.sources += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, text):
        self.texts.append(text)


@pytest.fixture
def hostile(experiment, bundled, tmp_path):
    """A sweep in which every label and speaker is awkward, and every label is confused."""
    rows = [[r.path, LABELS[k % 7], LABELS[k // 11 % 7], r.split] for k, r in enumerate(bundled.recordings)]
    with open(tmp_path / "m.csv", "w", encoding="utf-8", newline="") as file:
        csv.writer(file).writerows([["path", "label", "speaker", "split"], *rows])
    result = experiment("-m", "corpus.path=m.csv", "classifier.n_states=1,2", "classifier.n_mix=1")
    return result


@pytest.mark.drawn
def test_labels_stay_text_in_every_output(hostile):
    run = next(hostile.folder.glob("01-*"))
    for page in (Page(hostile.folder / "report.html"), Page(run / "report.html")):
        assert "b" not in page.tags and set(LABELS) <= set(page.texts)
        assert all(source.startswith("data:") or (hostile.folder / source).is_file() for source in page.sources)
    assert sum("audio/wav" in source for source in page.sources) == 12
    for path in (hostile.folder / "speakers.csv", run / "confusion.csv", run / "predictions.csv"):
        cells = {cell for row in csv.reader(path.open(encoding="utf-8")) for cell in row}
        assert "'=1+1" in cells and "=1+1" not in cells and "a_b & c" in cells
    markdown = (hostile.folder / "speakers.md").read_text(encoding="utf-8")
    assert all(f"| {text} |" in markdown for text in ("&lt;b&gt;", r"a\_b &amp; c", r"\$x\$", r"\[50%\|\#\~^\]"))


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
@pytest.mark.drawn
def test_the_latex_compiles(hostile):
    assert r"a\_b \& c" in (hostile.folder / "speakers.tex").read_text(encoding="utf-8")
    compiled(hostile.folder, "pdflatex")


@given(st.text("='+-@1a, \"", min_size=1))
def test_the_csv_guard_can_be_undone(text):
    ((cell,),) = csv.reader(io.StringIO(csv_text([[text]])))
    assert csv_cell(cell) == text and not cell.startswith(("=", "@"))


def test_columns_line_up_with_combining_marks():
    assert Table("t", "", ["Word", "N"], [["ǹɲɔ̀n", "1"], ["八", "10"]]).text() == "Word   N\nǹɲɔ̀n   1\n八    10"


def test_report_pairs_only_runs_with_the_same_tests(experiment, cli):
    keys = ["protocol=kfold", "protocol.folds=2", "classifier.n_mix=1"]
    good, poor = (experiment(*keys, f"classifier.n_states={n}").run for n in (10, 1))
    other = experiment(*keys, "classifier.n_states=1", "seed=1").run
    right = [np.array([p.label == p.predicted for p in run.predictions]) for run in (good, poor)]
    expected = stats.binomtest(int((right[0] & ~right[1]).sum()), int((right[0] != right[1]).sum())).pvalue
    (contrast,) = comparison.contrasts([metrics.run_tally(poor), metrics.run_tally(good)], [(0, 1)])
    assert (contrast.verdict, contrast.p_value) == ("worse", pytest.approx(expected))
    result = cli("report", good.folder, poor.folder, other.folder, "-o", "out")
    rows = csv.DictReader((result.folder / "results.csv").open(encoding="utf-8"))
    verdicts = {(row["States"], row["seed"]): row["Against the best"] for row in rows}
    assert verdicts == {("10", "0"): "best", ("1", "0"): "worse", ("1", "1"): "no test: other conditions"}
    assert "is not a folder" in cli("report", "nowhere", status=2).err
    assert "holds no finished run" in cli("report", "out", status=1).err


@pytest.mark.skipif(not fonts.drawable("妈马"), reason="needs a Chinese font")
def test_a_large_font_is_cut_down_to_its_letters_and_copied():
    files = latex_files("Title", [Paragraph(["妈, 马"])])
    (name,) = (name for name in files if name.startswith("font-Hani"))
    assert name in files["preamble.tex"].decode() and len(files[name]) < 2**20
    assert {ord("妈"), ord("马")} <= TTFont(io.BytesIO(files[name])).getBestCmap().keys()
