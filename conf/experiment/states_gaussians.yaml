# @package _global_
# How many states and Gaussians does this corpus need?
hydra:
  sweeper:
    params:
      classifier.n_states: 3,5,8,12
      classifier.n_mix: 1,2,4,8
