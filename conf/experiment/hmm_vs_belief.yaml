# @package _global_
# Both HMMs with the same features, splits, sizes and variance smoothing.
hydra:
  sweeper:
    params:
      classifier: hmm,belief
      classifier.n_states: 3,5,8
      classifier.n_mix: 1,2
