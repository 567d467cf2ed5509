# @package _global_
# Do belief functions help? Both HMMs, each with a model per word and per recording, from one example upward.
defaults:
  - override /protocol: shots

protocol:
  repeats: 6
  within_speaker: false
hydra:
  sweeper:
    params:
      classifier: hmm,belief
      classifier.per: word,recording
      classifier.n_states: 3
      classifier.n_mix: 2
      protocol.shots: rising
