"""What a corpus's labels are: single words, or sentences. Other parts ask a task what to do, never which it is."""

from asrexp.tasks.choice import Asked, of_classifier, of_labels, of_run
from asrexp.tasks.measures import ACCURACY, Measure
from asrexp.tasks.task import WORDS, Task

__all__ = ["ACCURACY", "WORDS", "Asked", "Measure", "Task", "of_classifier", "of_labels", "of_run"]
