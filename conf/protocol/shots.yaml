# A few training examples per word, drawn several times.
kind: shots
shots: 1
repeats: 10
within_speaker: null  # null: true if every speaker said every word more than once
take_turns: true  # across speakers, test each about equally often; false draws them at random
unknown_words: 0  # keep this many words, or this share, out of training, to measure reject
