"""Gives the speakers codes, since a chapter must not name the people who took part."""

import hashlib
import os
import re
from collections.abc import Sequence
from typing import Any

from asrexp.base.spreadsheets import csv_text
from asrexp.base.text import natural_order
from asrexp.evaluation.results import Run

KEY_FILE = "speakers-key.csv"
_LEFT_OUT = "corpus.leave_out"


class Codes:
    """S1, S2 and so on, for all the speakers of some runs. Their order says nothing about the names."""

    def __init__(self, runs: Sequence[Run]) -> None:
        names = {p.speaker for run in runs for p in run.predictions}
        names |= {name for run in runs for name in (run.record.get("trained_on") or {"speakers": []})["speakers"]}
        names |= {name for run in runs for name in run.config["corpus"].get("leave_out") or []}
        names -= {""}
        shuffled = sorted(names, key=lambda name: hashlib.sha256(name.encode()).digest())
        are_codes = all(re.fullmatch(r"S\d+", name) for name in names)
        self.by_name = {name: name if are_codes else f"S{k}" for k, name in enumerate(shuffled, 1)}
        # In running text, a lone letter or a number is no one's name, and could be anything else.
        words = sorted(
            (name for name in names if len(name) > 1 and not name.isdecimal() or not name.isascii()), key=len
        )
        self._by_folded = {name.casefold(): self.by_name[name] for name in words}
        self._in_text = re.compile(
            rf"(?i)(?<![^\W_])({'|'.join(map(re.escape, reversed(words))) or '(?!)'})(?![^\W\d_])"
        )

    def key(self) -> str:
        """The table of codes and names, as a CSV file."""
        rows = sorted(([code, name] for name, code in self.by_name.items()), key=lambda row: natural_order(row[0]))
        return "\ufeff" + csv_text([["code", "speaker"], *rows])

    def hidden(self, value: Any) -> Any:
        """A text with codes for its names; or a list or dictionary with that done to the texts among its values."""
        if isinstance(value, str):
            return self._in_text.sub(
                lambda name: self.by_name.get(name[0]) or self._by_folded.get(name[0].casefold(), "S"), value
            )
        if isinstance(value, list | tuple):
            return [self.hidden(item) for item in value]
        if isinstance(value, dict):
            return {
                key: self._code(item) if key in ("leave_out", _LEFT_OUT) else self.hidden(item)
                for key, item in value.items()
            }
        return value

    def coded(self, run: Run) -> Run:
        """The run with codes in all that a chapter shows of it. Its words and its paths stay."""
        record, metrics = run.record.copy(), run.metrics.copy()
        record["corpus"] = record["corpus"].copy()
        record["corpus"]["name"], record["notes"] = self.hidden([record["corpus"]["name"], record["notes"]])
        record["methods"] = {
            topic: [[template, self.hidden(values), cites] for template, values, cites in sentences]
            for topic, sentences in record.get("methods", {}).items()
        }
        metrics["per_speaker"] = {self._code(name): share for name, share in metrics["per_speaker"].items()}
        corpus = {key: value for key, value in run.config["corpus"].items() if not os.path.isabs(str(value))}
        config = run.config | {"corpus": run.config["corpus"] | self.hidden(corpus)}
        predictions = [p._replace(speaker=self._code(p.speaker)) for p in run.predictions]
        values = {key: value for key, value in run.values.items() if key.startswith(("corpus", "noise", "model"))}
        return Run(run.folder, config, metrics, record, predictions, run.label, run.values | self.hidden(values))

    def _code(self, names: Any) -> Any:
        if isinstance(names, list):
            return list(map(self._code, names))
        return self.by_name.get(str(names), names)
