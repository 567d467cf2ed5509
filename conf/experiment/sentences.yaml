# @package _global_
# Which recognizer suits these sentences: phones, or the network that spells?
defaults:
  - override /frontend: whisper
  - override /protocol: single

hydra:
  sweeper:
    params:
      classifier: phones,ctc
