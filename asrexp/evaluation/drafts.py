"""Keeps a model's drafts out of the test, where they would measure only agreement with that model."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from asrexp.base.errors import counted
from asrexp.corpus.recordings import Corpus
from asrexp.evaluation.splits import Plan, Split


def never_testing_drafts(corpus: Corpus, plan_of: Callable[[Corpus], Plan]) -> Plan:
    """The plan for people's transcripts alone, with any drafts added to its training."""
    by_model = np.array([r.by_model for r in corpus.recordings])
    if not (any(corpus.task.chosen({"drafts": True})) and by_model.any()) or by_model.all():
        return plan_of(corpus)
    checked, drafts = np.flatnonzero(~by_model), np.flatnonzero(by_model)
    plan = plan_of(replace(corpus, recordings=tuple(corpus.recordings[k] for k in checked)))
    speakers = np.array([r.speaker for r in corpus.recordings])
    is_learning = plan.kind != "saved" and not (plan.protocol.train_minutes or plan.protocol.train_speakers)

    def with_drafts(split: Split) -> Split:
        train, test = checked[split.train.astype(int)], checked[split.test]
        unheard = set(speakers[test]) - set(speakers[train])
        usable = [k for k in drafts if is_learning and speakers[k] not in unheard]
        return Split(split.fold, np.sort(np.r_[train, usable]).astype(int), test)

    description = f"{plan.description}, with {counted(len(drafts), 'draft')} by a model kept out of the test"
    plan = plan._replace(splits=list(map(with_drafts, plan.splits)), description=description)
    may_be_tested = is_learning and plan.test_speakers == "unheard" and "" in speakers[drafts]
    return plan._replace(test_speakers="unknown") if may_be_tested else plan
