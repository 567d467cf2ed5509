# The corpus's own train and test recordings.
kind: given
train_speakers: null  # train each fold on this many of its speakers; null: all
unknown_words: 0  # keep this many words, or this share, out of training, to measure reject
train_minutes: null  # train on this much speech; null: all
