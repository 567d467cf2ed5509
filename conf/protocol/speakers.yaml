# No speaker is on both sides.
kind: speakers
folds: null  # null: each speaker is left out in turn
