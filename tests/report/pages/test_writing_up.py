"""What goes into a thesis: figures in the user's script, LaTeX, methods, and a sweep's plain numbers."""

import csv
import json
import re
import shutil
import subprocess

import numpy as np
import pytest

from asrexp.report.blocks import Notice, Qualifier, Result
from asrexp.report.document import Document
from asrexp.report.figures.confusion import confusion
from asrexp.report.pages.run import _clips, _outcomes
from asrexp.report.render import fonts
from asrexp.report.render.latex import latex_text
from asrexp.report.render.tables import Table

WORDS = ["أربعة", "ሁለት", "तीन", "八", "ǹɲɔ̀n"]
SMALL = ["classifier.n_states=3", "classifier.n_mix=1"]
needs_fonts = pytest.mark.skipif(not fonts.drawable("".join(WORDS)), reason="needs fonts-noto-core and fonts-noto-cjk")


@pytest.fixture
def no_fonts(monkeypatch):
    monkeypatch.setattr(fonts, "_installed", list)
    fonts._family_with.cache_clear()
    yield
    fonts._family_with.cache_clear()


def compiled(sweep, program):
    """Every LaTeX file of a sweep and of its first point, as one document."""
    run = next(sweep.glob("01-*"))
    files = [
        p.relative_to(sweep).as_posix() for p in (*run.glob("*.tex"), *sweep.glob("*.tex")) if p.stem != "preamble"
    ]
    body = "".join(rf"\input{{{name}}}\clearpage" for name in files) + rf"\includegraphics{{{run.name}/confusion.pdf}}"
    head = rf"\documentclass{{article}}\input{{preamble}}\input{{{run.name}/preamble}}\begin{{document}}"
    (sweep / "paper.tex").write_text(head + body + r"\bibliographystyle{plain}\bibliography{references}\end{document}")
    for command in ([program, "-halt-on-error", "-interaction=nonstopmode"], ["bibtex"]):
        done = subprocess.run([*command, "paper"], cwd=sweep, capture_output=True, errors="replace")
        assert done.returncode == 0 and "didn't find" not in done.stdout, done.stdout


def ticks(drawn):
    from matplotlib.figure import Figure

    figure = Figure()
    drawn.figure.draw(figure)
    return [label.get_text() for label in figure.axes[0].get_yticklabels()]


@needs_fonts
def test_words_are_drawn_in_a_font_that_has_them():
    drawn = confusion("c", "C", WORDS, np.eye(5, dtype=int), "")
    assert ticks(drawn) == WORDS and not drawn.key and not drawn.remedy
    assert all(name in drawn.figure.pdf for name in (b"Ethiopic", b"Devanagari", b"CJK"))
    assert b"LastResort" not in drawn.figure.pdf


def test_without_its_font_a_word_gets_a_mark_and_a_key(no_fonts):
    drawn = confusion("c", "C", WORDS, np.eye(5, dtype=int), "ሁለት")
    assert ticks(drawn) == ["أربعة", "⟨A⟩", "⟨B⟩", "⟨C⟩", "ǹɲɔ̀n"]
    assert drawn.key[0].rows == [["⟨A⟩", "ሁለት"], ["⟨B⟩", "तीन"], ["⟨C⟩", "八"]]
    assert all(name in drawn.remedy[0].text for name in ("Noto Sans Ethiopic", "fonts-noto-core", "fonts-noto-cjk"))
    assert b"LastResort" not in drawn.figure.pdf and drawn.figure.grid.words == WORDS


@needs_fonts
@pytest.mark.skipif(not shutil.which("luahbtex"), reason="needs LuaLaTeX")
@pytest.mark.drawn
def test_a_chapter_in_five_scripts_compiles(experiment, make_corpus):
    result = experiment(
        "-m", f"corpus.path={make_corpus(labels=[*WORDS, 'رقم ١٢', 'तीन八'])}", "classifier=hmm,belief", *SMALL
    )
    compiled(result.folder, "lualatex")  # The preamble makes a missing letter an error.


def test_latex_keeps_punctuation_out_of_right_to_left_text():
    assert latex_text("Data: صباح الخير, üç_1.") == r"Data: \textArab{صباح الخير}, üç\_1."
    assert r"$-$1.5 to +2.0 & 1.0--2.0\%" in Table("t", "", ["", "a", "b"], [["x", "-1.5 to +2.0", "1.0–2.0%"]]).latex()


def test_a_page_opens_with_the_result_and_isolates_right_to_left_text(tmp_path):
    blocks = ["Corpus: واحد, 2 <i>", Notice("Careful."), Qualifier("Unheard."), Result("Accuracy: 9%", "9%")]
    page = Document("T", blocks).html(tmp_path).partition("<body>")[2]
    assert page.index("9%") < page.index("Careful.") < page.index("Unheard.") < page.index("Corpus")
    assert "Corpus: <bdi>واحد</bdi>, 2 &lt;i&gt;" in page


def methods_and_details(folder, suffix):
    return "".join((folder / f"{name}.{suffix}").read_text(encoding="utf-8") for name in ("methods", "details"))


@pytest.mark.parametrize(
    "keys, phrases, cited",
    [
        (
            SMALL,
            ["synthetic speech", "8,000 Hz", "3 states, left-to-right", "one Gaussian with diagonal"],
            {"rabiner1989"},
        ),
        (["classifier=dtw", "noise.test_snr=10"], ["time warping", "white noise", "10 dB"], {"sakoe1978"}),
        (["classifier=belief", "reject=0.1"], ["best 5 models", "10% quantile"], {"jendoubi2015", "platt1999"}),
        (["classifier=phones", "adapt=mllr"], ["letters", "adapted"], {"rabiner1989", "gales1999", "leggetter1995"}),
    ],
)
def test_methods_say_what_was_done_and_cite_only_that(experiment, keys, phrases, cited):
    result = experiment(*keys)
    text, latex = (methods_and_details(result.folder, suffix) for suffix in ("md", "tex"))
    bib = (result.folder / "references.bib").read_text(encoding="utf-8")
    assert all(phrase in text for phrase in [*phrases, f"{result.metrics['accuracy']:.1%}", np.__version__]), text
    expected = cited | {"davis1980", "clopper1934", "korn1998"}
    assert set(re.findall(r"@\w+\{(\w+),", bib)) == set(re.findall(r"[{,]([a-z]+\d{4})", latex)) == expected


def test_a_sweep_leads_to_its_points(experiment, cli, bundled):
    result = experiment("-m", "classifier=hmm,dtw", "classifier.n_states=1,8", "classifier.n_mix=1")
    rows = list(csv.DictReader((result.folder / "points.csv").open(encoding="utf-8")))
    page = (result.folder / "report.html").read_text(encoding="utf-8")
    assert [(row["classifier"], row["classifier.n_states"]) for row in rows] == [
        ("hmm", "1"),
        ("hmm", "8"),
        ("dtw", ""),
    ]
    for row in rows:
        figures = json.loads((result.folder / row["folder"] / "metrics.json").read_bytes())
        assert all(float(row[key]) == figures[key] for key in ("accuracy", "accuracy_low", "f1_macro"))
        assert f'href="{row["folder"]}/report.html"' in page
    best = result.folder / max(rows, key=lambda row: float(row["accuracy"]))["folder"]
    assert f"model: {best.relative_to(best.parents[2])}\n" in result.out and 'class="grid"' in page
    said = cli("recognize", result.folder, bundled.recordings[0].path)
    assert said.out == cli("recognize", best, bundled.recordings[0].path).out and str(best) in said.err
    two = cli("recognize", best, result.folder, bundled.recordings[0].path, status=2)
    assert "both models" in two.err and not two.out
    scored = experiment("evaluate", result.folder, f"corpus.path={bundled.source}")
    assert scored.run.config["model"] == str(best) and str(best) in scored.err


def test_a_sweeps_protocols_are_listed_together(experiment):
    out = " ".join(experiment("-m", "protocol.train_speakers=1,2,4", *SMALL).out.split())
    assert out.count("Protocols:") == 1
    assert out.count("drawn at random") == 3


def test_errors_to_hear_start_with_the_most_confident(experiment):
    run = experiment("protocol=shots", "protocol.repeats=3", *SMALL).run
    wrong = [p for p in run.predictions if p.label != p.predicted]
    shown = [float(row[-1]) for row in _clips(run)[0].table.rows]
    most = sorted(max(p.confidence for p in wrong if p.path == path) for path in {p.path for p in wrong})
    assert shown == pytest.approx(most[::-1][:12], abs=0.0051)


def test_how_training_ended_is_a_sentence():
    assert _outcomes({"converged": 6}) == "Training converged in all 6 fits."
    expected = "Training converged in 5 of 6 fits, and reached the iteration cap in 1."
    assert _outcomes({"converged": 5, "reached the iteration cap": 1}) == expected


def test_a_sweeps_text_is_prose_and_keeps_its_cautions(experiment, make_corpus):
    corpus = f"corpus.path={make_corpus('{label}_{speaker}_1.wav')}"
    keys = ["classifier=hmm,belief", "classifier.n_mix=1", "adapt=normalize", "protocol=kfold", "protocol.folds=2"]
    folder = experiment("-m", corpus, *keys, "classifier.n_states=2,3").folder
    methods, findings, pairs = (
        (folder / f"{name}.tex").read_text("utf-8") for name in ("methods", "findings", "pairs")
    )
    assert "Test speakers were also heard in training." in methods and "normalised for each speaker" in methods
    assert (
        re.search(r"systems was the (belief )?HMM with [23] states", findings) and r"n\_states" not in findings + pairs
    )


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_a_long_table_goes_on_over_pages(tmp_path):
    latex = Table("long", "Many words.", ["Word", "N"], [[f"w{k}", str(k)] for k in range(2000)]).latex()
    assert re.findall(r"w(\d+) &", latex) == [str(k) for k in range(2000)]
    head = r"\documentclass[12pt]{article}\usepackage{booktabs,graphicx}\begin{document}"
    (tmp_path / "t.tex").write_text(head + latex + r"\typeout{tables: \thetable}\end{document}")
    done = subprocess.run(["pdflatex", "-halt-on-error", "t"], cwd=tmp_path, input="", capture_output=True, text=True)
    assert done.returncode == 0 and "too large" not in done.stdout and "tables: 1\n" in done.stdout


def test_numbers_keep_their_direction_in_a_label_and_each_script_gets_its_font():
    assert latex_text("باب ١٢ (مفتوح)") == r"\textArab{باب \LeftToRight{١٢} (مفتوح)}"
    assert latex_text("۲۵") == r"\textArab{\LeftToRight{۲۵}}"
    assert latex_text("तीन八") == r"\textDeva{तीन}\textHani{八}"


def test_a_sweep_over_conditions_writes_each_result_and_what_all_shared(experiment, make_corpus):
    corpus = f"corpus.path={make_corpus('{split}/{label}/{speaker}.wav')}"
    folder = experiment("-m", corpus, "noise.test_snr=20,0", "frontend=pretrained", *SMALL).folder
    findings, methods = (folder / "findings.tex").read_text(encoding="utf-8"), methods_and_details(folder, "md")
    assert findings.count("the HMM had an accuracy") == 2
    assert all(text in methods for text in ("white noise added, at 0 or 20 dB", "trained on other", "of 3 states"))


def test_the_errors_to_hear_come_before_the_words_and_have_their_times(experiment, make_corpus, tmp_path):
    rows = [f"{file},{file.parent.name},0.1,0.5" for file in sorted(make_corpus().glob("*/*.wav"))]
    rows[0] = rows[0].replace(",bir,", ",iki,")
    (tmp_path / "m.csv").write_text("\n".join(["path,label,start,end", *rows]), encoding="utf-8")
    page = (experiment("corpus.path=m.csv", *SMALL).folder / "report.html").read_text(encoding="utf-8")
    assert page.index(">0:00.1<") < page.index("<audio") < page.index("Results by word")
