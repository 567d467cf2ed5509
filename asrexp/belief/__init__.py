"""Belief functions and the belief HMM."""

from asrexp.belief import functions
from asrexp.belief.model import BeliefHMM

__all__ = ["BeliefHMM", "functions"]
