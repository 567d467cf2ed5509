"""HMM mathematics on arrays."""

from asrexp.hmm.emissions import Categorical, GaussianMixtures
from asrexp.hmm.graph import Graph
from asrexp.hmm.model import HMM

__all__ = ["HMM", "Categorical", "GaussianMixtures", "Graph"]
