"""The requests of the page that checks a manifest. Each change is in the file before it is answered."""

import functools
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import flask
from werkzeug.exceptions import BadRequest, NotFound

from asrexp import tasks
from asrexp.audio.reading import wav_bytes
from asrexp.base.errors import DataError
from asrexp.corpus.recordings import Recording
from asrexp.corpus.rows import is_by_model, is_speaker_guessed, locate, recording_of, text_of, times_of
from asrexp.corpus.transcripts import task_of
from asrexp.corpus.writers.aids import Aids, read_aids
from asrexp.corpus.writers.manifest import Manifest, files_of
from asrexp.corpus.writers.table import Edit, Row, RowChanged, Table, id_of
from asrexp.labelling import corrections
from asrexp.language.orthography import Orthography
from asrexp.web.excerpts import Excerpts
from asrexp.web.server import guarded_application

_AROUND = 0.8  # seconds on each side of a clip, into which its ends can be moved
_LONGEST = 120  # seconds of a clip that can be played
_JUDGED_ROWS = 500  # From so many, the task and the letters are found.
_MOST_LETTERS = 120


def application(manifest: Manifest, letters: Sequence[str] = (), task: tasks.Asked | None = "auto") -> flask.Flask:
    """The page of a manifest. `letters` and `task` are as the keys of those names give them."""
    app, request, excerpts = guarded_application(2**20), flask.request, Excerpts()
    table = manifest.read().table
    if not table.rows:
        raise DataError(f"{manifest.path}: has no rows to check. Make them with asrexp label or asrexp transcribe.")
    judged = table.rows[:: 1 + len(table.rows) // _JUDGED_ROWS]
    orthography = Orthography(tuple(letters)).fit([text_of(row) for row in judged])
    is_prose = _is_prose(judged, orthography, task)
    files = functools.cache(lambda: files_of(manifest.read().table))

    @app.get("/")
    def page() -> str:
        table, aids = manifest.read().table, read_aids(manifest)
        settings = {
            "prose": is_prose,
            "unspaced": orthography.unspaced,
            "letters": _letters_to_offer(judged, orthography, aids) if is_prose else [],
            "words": list(aids.words),
            "examples": [text_of(row) for row in aids.examples],
            "follows": bool(aids.words) and "list_entry" in table.names,
        }
        return flask.render_template("review.html", name=manifest.path.name, settings=settings)

    @app.get("/rows")
    def rows() -> dict[str, Any]:
        saved = manifest.read()
        shown = [_shown(row, id) for row, id in zip(saved.table.rows, saved.table.ids)]
        return {"rows": shown, "version": saved.version, "canUndo": bool(manifest.history)}

    @app.get("/sound")
    def sound() -> flask.Response:
        table = manifest.read().table
        clip = _clip(row := table.row(request.args.get("id", "")), table.folder)
        return _sound(excerpts, clip.path if clip.path.exists() else files().get(row["path"], clip.path), clip)

    @app.get("/example/<int:number>")
    def example(number: int) -> flask.Response:
        if number >= len(examples := read_aids(manifest).examples):
            raise NotFound("That example is gone. Load the page again.")
        clip = _clip(examples[number], manifest.path.absolute().parent)
        return _sound(excerpts, clip.path, clip)

    @app.post("/change")
    def change() -> dict[str, Any]:
        asked = request.get_json()
        with manifest.locked():
            saved = manifest.read()
            try:
                was_current = asked["version"] == saved.version
                if asked["kind"] == "undo":
                    if not was_current:  # The latest change may be one that this page has not shown.
                        raise RowChanged(manifest.path)
                    edits = manifest.undo()
                else:
                    edits = _edits(asked, saved.table, manifest, is_prose, "" if orthography.unspaced else " ")
                    manifest.change(edits)
            except (KeyError, TypeError, AttributeError, UnicodeError) as error:
                raise BadRequest("That is no change that the page makes. Load the page again.") from error
            return {
                "edits": [
                    {"old": list(map(id_of, old)), "new": [_shown(r, id_of(r)) for r in new]} for old, new in edits
                ],
                "wasCurrent": was_current,
                "version": manifest.read().version,
                "canUndo": bool(manifest.history),
            }

    return app


def _edits(asked: dict[str, Any], table: Table, manifest: Manifest, is_prose: bool, space: str) -> list[Edit]:
    if asked["kind"] == "speakers":
        return corrections.speakers_confirmed(table.rows)
    row = table.row(asked["id"])
    match asked["kind"]:
        case "text":
            return corrections.confirmed(row, asked["text"])
        case "times":
            return corrections.retimed(row, asked["start"], asked["end"], table.rows if is_prose else [])
        case "split":
            return corrections.split(row, asked["before"], asked["after"], (asked["start"], asked["cut"], asked["end"]))
        case "join":
            return corrections.joined(row, asked["text"], table.rows, space)
        case "follow":
            return corrections.followed(row, table.rows, read_aids(manifest).words)
    raise KeyError(asked["kind"])


def _is_prose(rows: list[Row], orthography: Orthography, asked: tasks.Asked | None) -> bool:
    """Whether the rows are transcripts to edit, and not words to choose. Drafts always are, and so are empty texts."""
    said = [Recording(Path(), text_of(row), transcript=not row.get("label")) for row in rows if text_of(row)]
    if asked == "auto" and "text" in rows[0] and ("doubtful" in rows[0] or not said):
        return True
    return any(task_of(said, orthography, asked).chosen({"drafts": True}))


def _letters_to_offer(rows: list[Row], orthography: Orthography, aids: Aids) -> list[str]:
    """The language's letters that not every keyboard has. If there are very many, the commonest."""
    words = (word.scored for row in rows for word in orthography.words(text_of(row)))
    counts = Counter(letter for word in words for letter in orthography.letters_of(word))
    known = dict.fromkeys([*orthography.letters, *(letter for letter, _ in counts.most_common()), *aids.letters])
    return [letter for letter in known if not letter.isascii()][:_MOST_LETTERS]


def _shown(row: Row, id: str) -> dict[str, Any]:
    start = end = None
    with suppress(DataError):  # Asking for its sound says what is wrong.
        start, end = times_of(row)
    return {
        **{name: row.get(name, "") for name in ("path", "speaker", "channel", "suggestion", "doubtful")},
        **{"id": id, "text": text_of(row), "start": start, "end": end, "confidence": corrections.confidence_of(row)},
        "checked": bool(row.get("labelled_by")) and not is_by_model(row) and not row.get("suggestion"),
        "guessed": is_speaker_guessed(row),
    }


def _clip(row: Row, folder: Path) -> Recording:
    try:
        return recording_of(row | {"label": "any", "split": ""}, folder)
    except DataError as error:
        raise DataError(f"{locate(folder, row['path']).name}: {error}") from error


def _sound(excerpts: Excerpts, file: Path, clip: Recording) -> flask.Response:
    """A clip with some more on each side, as a WAV file. Headers give the times in its file of both."""
    start = clip.start or 0
    first, last = max(start - _AROUND, 0), min(clip.end or float("inf"), start + _LONGEST) + _AROUND
    audio = excerpts.of(file, clip.channel, first, last)
    is_whole = clip.end is not None or first + audio.seconds < last - 0.01
    headers = {"X-From": str(first), "X-Start": str(start), "X-End": str(clip.end or first + audio.seconds)}
    headers["X-Whole"] = "yes" if is_whole else "no"  # If not, its end is unknown.
    return flask.Response(wav_bytes(audio.resampled(min(audio.rate, 16000))), headers=headers, mimetype="audio/wav")
