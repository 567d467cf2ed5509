# @package _global_
# Would more data help? For words, accuracy against the training speakers. For sentences, errors against the minutes.
defaults:
  - override /protocol: speakers

hydra:
  sweeper:
    params:
      protocol.train_speakers: auto
