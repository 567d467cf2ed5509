# One split: the corpus's own, or else about a fifth of it is tested.
kind: single
train_speakers: null  # train on this many of its speakers; null: all
train_minutes: null   # train on this much speech; null: all
