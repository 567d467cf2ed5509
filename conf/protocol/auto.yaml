# The corpus's own split, else folds of speakers, else stratified folds.
kind: auto
folds: null  # null: 5
