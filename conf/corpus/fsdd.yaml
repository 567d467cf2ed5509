# The Free Spoken Digit Dataset with its official split: downloaded once, or read from corpus.path.
defaults:
  - default

dataset: fsdd
