import dataclasses
import os

import pytest
import yaml

from asrexp.config.application import CONF
from asrexp.config.composition import Composer
from asrexp.config.primary import primary_config
from asrexp.frontend import Frontend


@pytest.mark.parametrize(
    "arguments, message",
    [
        ("classifier.n_state=3", "Did you mean classifier.n_states?"),
        ("n_mix=3", "Did you mean classifier.n_mix?"),
        ("+frontend.n_mfccs=3", "Did you mean frontend.n_mfcc?"),
        ("classifier=hmmm", "Did you mean hmm?"),
        ("corpus=mine", "corpus.path=mine"),
        ("classifier.n_states=0", "classifier.n_states=0 is not valid: use a whole number from 1 to 200"),
        ("classifier.n_states=2.5", "a whole number"),
        ("classifier.n_mix=true", "a whole number"),
        ("classifier.topology=round", "one of left_right, skip, ergodic"),
        ("classifier=gmm classifier.n_states=3", "does not apply"),
        ("protocol.shots=3", "protocol=shots"),
        ("classifier.n_mix=1,2", "add -m"),
        ("classifier.n_mix=", "has no value"),
        ("classifier.n_mix=(", "cannot be read"),
        ("classifier._target_=nowhere.Thing", "cannot be imported"),
        ("frontend.window_ms=nan", "frontend.window_ms"),
        ("frontend.n_mels=120", "frontend.n_mels"),
        ("seed=-1", "seed=-1"),
        ("seed=${nothing}", "nothing"),
        ("corpus.path=nowhere", "does not exist"),
        ("corpus.pattern={word}", "{label}"),
        ("tracking.uri=./mlruns", "sqlite:///"),
        ("classifier=gmm adapt=mllr", "cannot be adapted"),
        ("-m classifier.n_mix=1,0", "classifier.n_mix=0"),
        ("-m seed=range(0,1000000000)", "the limit"),
        ("-m runs_dir=a tracking.enabled=true,false", "cannot be swept"),
        ("-m hydra/launcher=nothing", "hydra/launcher"),
        ("-m seed=range(5,3)", "gives no values"),
        ("-m seed=range(1,5,0)", "cannot be read"),
        ("-m experiment=noise,frontends", "cannot be swept"),
        ("hydra/launcher=joblib", "add -m"),
        ("hydra.run.dir=out", "runs_dir"),
        ("--config-name nothing", "There is no config nothing"),
        ("~classifier", "has no classifier"),
        ("--resolve", "go with --cfg"),
        ("reprot", "Did you mean report?"),
    ],
)
def test_a_wrong_key_or_value_is_refused_before_any_work(cli, tmp_path, arguments, message):
    result = cli(*arguments.split(), status=2)
    assert result.out == ""
    assert message in result.err
    assert not list(tmp_path.glob("runs/*"))


@pytest.mark.parametrize(
    "name",
    ["kayıtlar/üç", "a,b", "x=y", "(1) it's & ~", "2024_01", "${oops}", "true", "[a]%20" + "?" * (os.name != "nt")],
)
def test_paths_work_as_typed(cli, make_corpus, name):
    folder = make_corpus(folder=name)
    tracked = name in ("[a]%20?", "(1) it's & ~")  # MLflow takes seconds to make a store.
    first = cli(f"corpus.path={name}", f"runs_dir={name}.runs", f"tracking.enabled={tracked}")
    assert first.run.config["corpus"]["path"] == str(folder)
    if tracked:
        assert list(first.folder.parent.glob("mlflow-artifacts/*/artifacts/model.npz")), first.err
        assert (first.folder.parent / "mlflow.db").stat().st_size
    (point,) = Composer([f"corpus.path={name}"], sweep=True).points()
    assert point.experiment.corpus.path == str(folder)
    assert Composer([], start=primary_config(config_path=first.folder)).points()[0].experiment.corpus.path == str(
        folder
    )


def test_a_swept_key_counts_only_where_it_applies():
    points = Composer(["classifier=hmm,gmm", "classifier.n_states=range(3,5)", "seed=7"], sweep=True).points()
    assert [point.label for point in points] == [
        "classifier=hmm classifier.n_states=3",
        "classifier=hmm classifier.n_states=4",
        "classifier=gmm",
    ]
    assert points[2].experiment.new_classifier().random_state == 7


def test_an_override_replaces_an_axis_of_a_study():
    assert len(Composer(["experiment=states_gaussians"]).points()) == 16
    assert len(Composer(["experiment=states_gaussians", "classifier.n_mix=1,2"]).points()) == 8


def test_the_default_front_end_is_the_classes():
    assert yaml.safe_load((CONF / "frontend/default.yaml").read_text()) == dataclasses.asdict(Frontend())


@pytest.fixture
def shown(cli):
    def show(*arguments):
        result = cli(*arguments, "--cfg")
        return list(yaml.safe_load_all(result.out))

    return show


@pytest.fixture
def mine(tmp_path):
    def write(name, text):
        (tmp_path / "my" / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / "my" / name).write_text(text, encoding="utf-8")

    return write


@pytest.mark.parametrize("flag", ["--config-dir", "--config-path"])
@pytest.mark.parametrize("name", ["mine", "config"])
def test_a_primary_config_of_ones_own_may_list_ours(shown, mine, flag, name):
    mine(f"{name}.yaml", "defaults: [config, _self_, {override classifier: belief}]\nseed: 5\nclassifier: {tol: 1e-3}")
    (config,) = shown(flag, "my", "--config-name", name, "classifier.n_mix=1", "protocol=kfold")
    assert (config["seed"], config["protocol"]["kind"]) == (5, "kfold")
    assert [config["classifier"][key] for key in ("best", "n_mix", "tol")] == [5, 1, 0.001]


def test_a_primary_config_without_defaults_changes_ours(shown, mine, cli):
    mine("mine.yaml", "classifier: {n_states: 4}")
    assert [shown("-cd", "my", "-cn", "mine")[0]["classifier"][key] for key in ("n_states", "n_mix")] == [4, 4]
    assert "n_states" not in shown("-cd", "my", "-cn", "mine", "classifier=gmm")[0]["classifier"]
    assert "Did you mean mine?" in cli("-cd", "my", "-cn", "mien", status=2).err


def test_glob_deletion_and_plus(shown, mine):
    assert len(shown("-m", "classifier=glob(*)")) == 10 and len(shown("-m", "classifier=glob(hmm*)")) == 2
    mine("mine.yaml", "seed: 5\nnoise: {test_snr: 3}")
    (config,) = shown("~seed", "~noise", "+classifier.n_mix=2", "+protocol=kfold", "-cd", "my", "-cn", "mine")
    assert (config["seed"], config["noise"]["test_snr"], config["classifier"]["n_mix"]) == (0, None, 2)


def test_interpolations_on_the_command_line_and_in_files(shown, mine, tmp_path, monkeypatch):
    monkeypatch.setenv("PLACE", str(tmp_path / "ü"))
    assert shown("runs_dir=${oc.env:PLACE}/x${seed}")[0]["runs_dir"] == str(tmp_path / "ü/x0")
    mine("experiment/e.yaml", "# @package _global_\nruns_dir: ${hydra:runtime.cwd}/${now:%H%M%S%f}")
    first, second = shown("-m", "-cd", "my", "experiment=e", "seed=1,2")
    assert first["runs_dir"] == second["runs_dir"] and first["runs_dir"].startswith(str(tmp_path))


def test_hydras_own_flags(cli, monkeypatch):
    assert yaml.safe_load(cli("--cfg", "hydra").out)["hydra"]["launcher"]["_target_"].endswith("BasicLauncher")
    assert yaml.safe_load(cli("--cfg", "job", "--resolve", "-p", "classifier", "classifier.n_mix=2").out)["n_mix"] == 2
    assert "classifier/belief" in cli("--info", "defaults", "classifier=belief").out
    assert "Config search path" in cli("--info", "seed=1").out
    assert "complete -o" in cli("-sc", "install=bash").out
    for line, expected in (
        ("classifier=be", "classifier=belief"),
        ("classifier=belief classifier.be", "classifier.best="),
    ):
        monkeypatch.setenv("COMP_LINE", f"asrexp {line}")
        assert cli("-sc", "query=bash").out.split() == [expected]


def test_hydras_output_folder_in_a_file_is_not_ignored(cli, mine):
    mine("experiment/e.yaml", "# @package _global_\nhydra: {run: {dir: out}}")
    result = cli("-cd", "my", "experiment=e", status=2)
    assert "runs_dir" in result.err


def test_every_bad_point_is_named(cli):
    err = cli("-m", "classifier.n_states=0,3,500", "seed=1,2", status=2).err
    assert "classifier.n_states=0 is not valid" in err and "classifier.n_states=500 is not valid" in err
    err = cli("-m", "protocol=speakers", "protocol.folds=2,40,50", status=2).err
    assert "protocol.folds=40 is more" in err and "protocol.folds=50 is more" in err


def test_help_loads_neither_hydra_nor_numpy(spawn, monkeypatch):
    monkeypatch.setenv("PYTHONPROFILEIMPORTTIME", "1")
    out, imports = spawn("--help").communicate()
    assert "--config-name" in out and "argparse" in imports and "hydra" not in imports and "numpy" not in imports


def composed(tmp_path, text, *keys):
    (tmp_path / "mine.yaml").write_text(text, encoding="utf-8")
    start = primary_config(str(tmp_path), name="mine")
    return [point.experiment for point in Composer(keys, True, start).points()]


def test_a_key_in_a_file_counts_only_where_it_applies(tmp_path):
    text = "defaults: [config, _self_]\nclassifier: {n_states: 3}"
    assert [one.classifier.get("n_states") for one in composed(tmp_path, text, "classifier=hmm,dtw")] == [3, None]
    assert len(composed(tmp_path, text, "classifier=dtw", "~classifier.n_states")) == 1


def test_a_file_without_defaults_is_read_as_hydra_reads_and_loses_nothing_in_silence(tmp_path, caplog):
    text = "classifier: {n_states: 2}\nseed: 4\nnoise: {test_snr: 1e1}\ntracking: {experiment: 's${..seed}'}"
    (one,) = composed(tmp_path, text)
    assert (one.noise.test_snr, one.tracking.experiment, caplog.text) == (10, "s4", "")
    (tmp_path / "experiment").mkdir()
    (tmp_path / "experiment/e.yaml").write_text("# @package _global_\ndefaults: [override /classifier: dtw]")
    composed(tmp_path, text, "experiment=e")
    assert "mine.yaml overrules experiment=e in classifier._target_" in caplog.text
    composed(tmp_path, text, "classifier=belief")
    assert "classifier= replaces what mine.yaml says" in caplog.text


def test_hydras_search_path_and_choice(tmp_path):
    (tmp_path / "classifier").mkdir()
    (tmp_path / "classifier/tiny.yaml").write_text("defaults: [hmm, _self_]\nn_states: 2")
    keys = [f"hydra.searchpath=[file://{tmp_path}]", "classifier=tiny", "noise.source=choice(white, pink)"]
    found = [(p.experiment.classifier["n_states"], p.experiment.noise.source) for p in Composer(keys, True).points()]
    assert found == [(2, "white"), (2, "pink")]


def test_where_results_go_cannot_follow_a_swept_key(cli):
    assert "cannot be swept" in cli("-m", "seed=1,2", "runs_dir=r${seed}", status=2).err


def test_a_moved_run_sends_new_runs_to_its_new_place(experiment, tmp_path):
    name = experiment("runs_dir=old/runs", "classifier.n_mix=1").folder.name
    (tmp_path / "old").rename(tmp_path / "new")
    assert experiment("--config-path", f"new/runs/{name}").folder.parent == tmp_path / "new/runs"
    assert not (tmp_path / "old").exists()


@pytest.mark.parametrize(
    "uri",
    [
        "postgresql://bob@srv:SECRET@127.0.0.1:5871/db",
        "http://bob:12 SECRET@127.0.0.1:5871",
        "mssql://127.0.0.1/?odbc_connect=PWD%3DSECRET&sslpassword=SECRET",
        "bob:SECRET@127.0.0.1:9",
    ],
)
def test_odd_passwords_are_not_shown(cli, uri):
    result = cli(f"tracking.uri={uri}", "--cfg", "job", status=0 if "://" in uri else 2)
    assert "127.0.0.1" in result.out + result.err and "SECRET" not in result.out + result.err


def test_plain_values_give_what_hydra_composes(monkeypatch):
    keys = ["classifier=hmm,gmm", "classifier.n_states=2,3", "noise.test_snr=null,1e1", "tracking.experiment=a\\b 07"]
    quick = Composer(keys, True).points()
    monkeypatch.setattr(Composer, "_with_plain_values", lambda *_: None)
    assert len(quick) == 6 and quick == Composer(keys, True).points()
