"""The commands and their options. Nothing heavy is imported here, so help is instant."""

import argparse
import glob
import os
import re
from collections.abc import Callable

from asrexp import __version__
from asrexp.base.errors import ConfigError, nearest

_INFO_TOPICS = ["all", "config", "defaults", "defaults-tree", "plugins", "searchpath"]
_DEFAULT_FLAG_VALUES = {"--cfg": "job", "-c": "job", "--info": "all", "-i": "all"}
_TAKING_TEXT = ("--align", "--label", "--speaker", "--device")
_JOBS = {
    "make a corpus": "record segment label review check",
    "experiment and write up": "evaluate reproduce report chapter",
    "use a model": "demo recognize transcribe search",
    "find times in transcribed speech": "align",
    "MLflow": "ui sync",
}
_KEYS_HELP = """\
common keys (--cfg prints them all):
  corpus.path=FOLDER|MANIFEST   your recordings; without it, a bundled synthetic corpus
  corpus.pattern=PATTERN        how paths spell word and speaker: {label}/{speaker}_{take}
  corpus.leave_out=SPEAKER      leave a speaker out
  corpus=fsdd                   the Free Spoken Digit Dataset with its official split
  frontend=default|whisper|transformers|pretrained|turkish|baoule|librosa
  classifier=hmm|hmmlearn|belief|gmm|dtw|discrete|svm|mlp|phones|ctc
  task=auto|words|sentences     what the labels are
  classifier.n_states=N  classifier.n_mix=N
  protocol=auto|given|speakers|kfold|shots|holdout|single
  experiment=states_gaussians|hmm_vs_belief|belief_factors|frontends|noise|learning_curve|unknown_words|sentences
  adapt=mllr|normalize  perturb_speed=true  noise.test_snr=DB  noise.train=true
  tone=true                     use pitch to tell words apart
  calibrate=true  reject=0.05   confidence as a probability; <unk> where no word fits
  seed=N  runs_dir=FOLDER  tracking.uri=URI

examples:
  asrexp corpus.path=recordings frontend=whisper
  asrexp -m classifier=hmm,belief classifier.n_states=3,5,8 classifier.n_mix=1,2,4
"""


def parse(arguments: list[str]) -> argparse.Namespace:
    """Parse the command line. The result's `handler` names the function to call, as `module:function`."""
    commands, arguments = _commands(), _expanded(arguments)
    first = arguments[0] if arguments else "-"
    _refuse_spaces(arguments)
    if first in commands:
        return commands[first].parse_intermixed_args(arguments[1:])
    if dashed := [word for word in arguments if re.match(r"--\w+\.\w", word)]:
        raise ConfigError(f"Keys have no dashes: write {dashed[0][2:].partition('=')[0]}=VALUE.")
    if first == "help":
        arguments = ["--help"]
    elif "=" not in first and not first.startswith(("-", "~")):
        remedy = f"To train on it: asrexp corpus.path={first}" if os.path.exists(first) else nearest(first, commands)
        raise ConfigError(f"{first} is neither a command nor KEY=VALUE. {remedy}")
    listed = "".join(
        f"{job}:\n" + "".join(f"  {name:<12}{commands[name].description}\n" for name in names.split()) + "\n"
        for job, names in _JOBS.items()
    )
    parser = argparse.ArgumentParser(
        "asrexp",
        "asrexp [-m] [KEY=VALUE ...]\n       asrexp COMMAND ...",
        "Train and test a speech recognizer, save the run and log it to MLflow.",
        f"Each command has --help.\n\n{listed}{_KEYS_HELP}",
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.set_defaults(handler="experiments:run")
    parser.add_argument("keys", nargs="*", help=argparse.SUPPRESS)
    parser.add_argument("-m", "--multirun", action="store_true", help="sweep over KEY=A,B,...")
    parser.add_argument(
        "--cfg", "-c", nargs="?", const="job", choices=["job", "hydra", "all"], help="print the config and stop"
    )
    parser.add_argument("--resolve", action="store_true", help="with --cfg: resolve interpolations")
    parser.add_argument("--package", "-p", metavar="KEY", help="with --cfg: only this part")
    parser.add_argument(
        "--info",
        "-i",
        nargs="?",
        const="all",
        choices=_INFO_TOPICS,
        metavar="WHAT",
        help="Hydra's account of the config",
    )
    parser.add_argument("--shell-completion", "-sc", action="store_true", help='eval "$(asrexp -sc install=bash)"')
    parser.add_argument("--hydra-help", action="store_true", help=argparse.SUPPRESS)
    parser.add_argument("--run", "-r", action="store_true", help=argparse.SUPPRESS)
    parser.add_argument("--config-dir", "-cd", metavar="DIR", help="a folder with more config groups")
    parser.add_argument("--config-path", "-cp", metavar="RUN", help="start from a run's saved config")
    parser.add_argument("--config-name", "-cn", metavar="NAME", help="start from NAME.yaml in that folder")
    parser.add_argument("--version", action="version", version=f"asrexp {__version__}")
    # In `--cfg KEY=VALUE`, the key is not the flag's value.
    for k, word in reversed(list(enumerate(arguments[1:]))):
        if arguments[k] in _DEFAULT_FLAG_VALUES and re.match(r"~|.*=", word):
            arguments.insert(k + 1, _DEFAULT_FLAG_VALUES[arguments[k]])
    options = parser.parse_intermixed_args(arguments)
    if (options.resolve or options.package) and not options.cfg:
        raise ConfigError("--resolve and --package go with --cfg.")
    return options


def _refuse_spaces(arguments: list[str]) -> None:
    """Refuse KEY=VALUE that the shell has cut at spaces around its = or its commas, and show it without them."""
    for k, word in enumerate(arguments):
        whole, end = word, k + 1
        while end < len(arguments) and re.fullmatch(r"[+~]*[\w.]+(=.*)?", whole):
            following = arguments[end]
            is_value = "=" in whole and not re.match(r"[+~]*[\w.]+=|--?[a-z]", following)
            if not (following.startswith("=") or is_value and (whole[-1] in "=," or following.startswith(","))):
                break
            whole, end = whole + following, end + 1
        if end > k + 1 and arguments[k - 1] not in _TAKING_TEXT:
            raise ConfigError(f"{' '.join(arguments[k:end])} has spaces in it. Leave them out: {whole}")


def _expanded(arguments: list[str]) -> list[str]:
    """The arguments with `~/`, `*` and `?` expanded, as a Unix shell would have done and a Windows shell has not."""
    expanded = []
    for before, word in zip(["", *arguments], arguments):
        if before in _TAKING_TEXT or word.startswith("-") or os.path.exists(word):
            expanded.append(word)
            continue
        path = os.path.expanduser(word) if word.startswith(("~/", "~\\")) else word
        matches = glob.glob(path) or glob.glob(path.replace("[", "[[]"))  # On Windows, [ is an ordinary character.
        expanded += sorted(matches) or [path]
    return expanded


def _commands() -> dict[str, argparse.ArgumentParser]:
    commands = {}

    def command(name: str, handler: str, description: str) -> Callable[..., object]:
        commands[name] = argparse.ArgumentParser(f"asrexp {name}", description=description)
        commands[name].set_defaults(handler=handler)
        return commands[name].add_argument

    add = command("reproduce", "experiments:reproduce", "Run a paper's method, and make its tables and figures.")
    add("paper", choices=["turkish", "baoule", "belief"])
    add("keys", nargs="*", default=[], metavar="KEY=VALUE", help="corpus.path and any other key")

    add = command("evaluate", "experiments:evaluate", "Score a saved model on labelled recordings.")
    add("model", metavar="MODEL", help="a run's or a sweep's folder, or a model.npz")
    add("keys", nargs="*", default=[], metavar="KEY=VALUE", help="corpus.path, and other corpus, noise or adapt keys")

    add = command("report", "experiments:report", "Compare finished runs, or make a report that is missing.")
    add("folders", nargs="+", metavar="RUN_OR_SWEEP", help="folders of runs or sweeps")
    add("-o", "--output", metavar="FOLDER", help="where to write the report; default: a new folder beside the first")

    add = command("chapter", "experiments:chapter", "Write a thesis chapter for Word, LaTeX and the web.")
    add("folders", nargs="+", metavar="FOLDER", help="runs, sweeps or reproductions, or the folder that holds them")
    add("-o", "--output", required=True, metavar="OUT", help="the folder to write it in")

    add = command("recognize", "recognition:recognize", "Print a line per file: path, label, confidence.")
    add("model", metavar="MODEL", help="a run's or a sweep's folder, or a model.npz")
    add("audio", nargs="*", default=[], metavar="AUDIO", help="files or folders")
    add("--json", action="store_true", help="print a JSON object per line")
    add("--top", type=_positive, metavar="N", help="give the best N words")
    add("--words", action="store_true", help="split a long recording: a line per word, with its start and end")
    add("--align", metavar="TEXT", help="find the times of a known text, as Audacity labels (phones or ctc)")
    add(
        "--textgrid",
        metavar="FILE",
        help="with --words or --align: also write the words there, for Praat or (.eaf) ELAN",
    )
    add("--adapt", action="store_true", help="first adapt to these files, which must be one speaker's")
    add("--listen", type=_positive, metavar="SECONDS", nargs="?", const=3, help="use the microphone (default: 3 s)")
    add("--device", help="the microphone's name or number")

    add = command("transcribe", "drafting:transcribe", "Draft the transcripts of recordings of any length.")
    add("model", metavar="MODEL", help="the folder of a run on sentences, or its model.npz")
    add("audio", nargs="+", metavar="AUDIO", help="sound or video files, folders, or .eaf or .TextGrid files to fill")
    add("-o", "--output", required=True, metavar="FILE", help=".eaf, .TextGrid, .srt, .vtt, or a manifest (.csv)")
    add("--tier", metavar="NAME", help="the tier whose empty stretches are filled; default: a guess")

    add = command("search", "drafting:search", "Find words, phrases or parts of words in recordings.")
    add("model", metavar="MODEL", help="the folder of a run with classifier=ctc, or its model.npz")
    add("audio", nargs="+", metavar="AUDIO", help="sound or video files, or folders")
    add("--words", required=True, metavar="LIST", help="a text, Excel or Word file, or WORD,WORD,...")
    add("--top", type=_positive, default=10, metavar="N", help="places for each word (default: %(default)s)")
    add("-o", "--output", metavar="FILE", help="also write them: .html plays each; .csv, .eaf or .TextGrid")

    add = command("demo", "web:demo", "Try a model in the browser, with a microphone or a file.")
    add("model", metavar="MODEL", help="a run's or a sweep's folder, or a model.npz")
    add("--save", metavar="FOLDER", help="let people confirm each answer, and add its clip to this folder or manifest")
    add("--port", type=_positive, help="default: the first free one from 8000")

    add = command("check", "recordings:check", "Show what is in a corpus, and what is wrong with it.")
    add("corpus", metavar="CORPUS", help="a folder or a manifest")
    add("keys", nargs="*", default=[], metavar="KEY=VALUE", help="corpus keys, such as corpus.pattern")

    add = command("segment", "recordings:segment", "Print a recording's words as Audacity labels.")
    add("audio", metavar="AUDIO")
    add("-n", "--count", type=_positive, metavar="N", help="the number of words, if known")
    add("--label", help="the name of every word; default: its number")
    add("--textgrid", metavar="FILE", help="also write the words there, for Praat or (.eaf) ELAN")
    add("--clips", metavar="FOLDER", help="also write each word there as a WAV file")

    add = command("label", "labelling:label", "Label raw recordings, or find a corpus's wrong labels.")
    add("path", metavar="PATH", help="a recording or a folder of them; or, with neither option, a labelled corpus")
    add("--words", metavar="LIST", help="the list that each speaker read: a text, Excel or Word file, or WORD,WORD,...")
    add("--each", default="word", metavar="PARTS", help="what is heard for each entry, such as prompt,word,word")
    add("--add", action="store_true", help="add the recordings that the manifest lacks, and leave its rows as they are")
    add("--examples", metavar="CORPUS", help="a corpus with one or more examples of each word")
    add("-o", "--output", required=True, metavar="FILE", help="a manifest (.csv), or .TextGrid or .eaf")
    add("keys", nargs="*", default=[], metavar="KEY=VALUE", help="corpus, frontend or classifier keys")

    add = command("review", "web:review", "Check a manifest's labels or transcripts in the browser.")
    add("manifest", metavar="MANIFEST", help="a .csv or .tsv file, in which each change is saved at once")
    add("--port", type=_positive, help="default: the first free one from 8000")
    add("keys", nargs="*", default=[], metavar="KEY=VALUE", help="corpus.letters, corpus.encoding or task")

    add = command("align", "aligning:align", "Find the times of a corpus's words and sounds, and its wrong texts.")
    add("corpus", metavar="CORPUS", help="a folder of recordings with their texts, or a manifest")
    add("-o", "--output", required=True, metavar="FOLDER", help="for a TextGrid of each recording, and fit.csv")
    add("--lexicon", metavar="FILE", help="each word's phones; default: its letters")
    add("--elan", action="store_true", help="write ELAN files, not TextGrids")
    add("keys", nargs="*", default=[], metavar="KEY=VALUE", help="corpus keys, or frontend.model")

    add = command("record", "microphone:record", "Collect a corpus from a microphone.")
    add("folder", metavar="FOLDER")
    add("--speaker", required=True, help="a name or code for the person who speaks")
    add("--words", required=True, help="turkish, baoule, a text, Excel or Word file, or WORD,WORD,...")
    add("--takes", type=_positive, default=5, metavar="N", help="examples of each word (default: %(default)s)")
    add("--seconds", type=_positive, default=10, metavar="N", help="the length of a take (default: %(default)s)")
    add("--device", help="the microphone's name or number")

    add = command("sync", "store:sync", "Log to MLflow the finished runs that it lacks.")
    add("keys", nargs="*", default=[], metavar="KEY=VALUE", help="runs_dir, tracking.uri or tracking.experiment")

    add = command("ui", "store:ui", "Open MLflow's UI on this store, on 127.0.0.1.")
    add("keys", nargs="*", default=[], metavar="KEY=VALUE", help="runs_dir or tracking.uri")
    add("--port", type=_positive, help="default: the first free one from 5000")
    return commands


def _positive(text: str) -> int:
    if not text.isdecimal() or not int(text):
        raise argparse.ArgumentTypeError(f"{text} is not a whole number above 0")
    return int(text)
