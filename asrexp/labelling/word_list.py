"""Labels takes in which a list was read in order."""

import logging
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.special import expit

from asrexp.base.errors import counted, listing
from asrexp.corpus.recordings import Recording
from asrexp.labelling.alignment import Alignment, Unit, align, fit_of
from asrexp.labelling.clips import Proposal

_CLEAR_MARGIN = 3  # log odds, or 20 to 1

logger = logging.getLogger(__name__)


def label_takes(clips_by_take: Sequence[Sequence[tuple[Recording, np.ndarray]]], words: list[str]) -> list[Proposal]:
    """A proposal for each clip of the takes, given with its features. Warns if the labels may be shifted."""

    def clip_of(unit: Unit, label: str) -> Recording:
        (first, _), (last, _) = (clips_by_take[unit.take][k] for k in (unit.first, unit.last))
        return replace(first, end=last.end, label=label)

    alignment = align(clips_by_take, len(words))
    n = len(alignment.columns)
    # If words are missing, the first half is counted from the start of the list, and the second from its end.
    names = words[: (n + 1) // 2] + words[len(words) - n // 2 :]
    proposals = [Proposal(clip_of(unit, ""), float(expit(unit.oddness))) for unit in alignment.strays]
    for name, column, anchoring in zip(names, alignment.columns, _anchoring(alignment, names, words, clips_by_take)):
        for unit in column:
            fit = fit_of(unit, [other for other in column if other.take != unit.take])
            proposals.append(Proposal(clip_of(unit, name), float(anchoring * expit(fit - unit.oddness))))
    return sorted(proposals, key=lambda proposal: (proposal.recording.path, proposal.recording.start))


def _anchoring(alignment: Alignment, names: list[str], words: list[str], takes: Sequence[Sequence]) -> np.ndarray:
    """For each column, how sure its place in the list is. Where in doubt, the ends are surer than the middle."""
    n = len(names)
    # A column that few takes have may be a cough, in the place of a word that all skipped. A lone take is only counted.
    fewest = min(len({unit.take for unit in column}) for column in alignment.columns)
    confirmed = len(takes[0]) == n if len(takes) == 1 else fewest > 1 and 3 * fewest > len(takes)
    if n == len(words) and alignment.margin >= _CLEAR_MARGIN and confirmed:
        return np.ones(n)
    heard = f"only {n} were heard" if n < len(words) else "it is unclear which of the sounds they are"
    logger.warning(
        f"The list has {counted(len(words), 'word')}, but {heard}, so labels may be shifted. The least sure are "
        f"those in the middle: {listing(names[n // 4 : n - n // 4])}. Takes of more speakers would settle it."
    )
    return 0.3 + 0.6 * np.abs(np.linspace(-1, 1, n))
