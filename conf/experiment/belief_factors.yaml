# @package _global_
# Do belief functions help? Both HMMs, each with a model per word and per recording, from one example upward.
# They have the paper's size, 3 states of 2 Gaussians, and then one that is chosen for the corpus.
defaults:
  - override /protocol: shots

protocol:
  repeats: 6
  within_speaker: false
classifier:
  n_mix: ${auto_like:${classifier.n_states},2}  # auto where the states are, and else 2
hydra:
  sweeper:
    params:
      classifier.n_states: 3,auto
      classifier: hmm,belief
      classifier.per: word,recording
      protocol.shots: rising
