# A small network that spells, for sentences with new words in them. Use it with frontend=whisper.
_target_: asrexp.classifiers.CTCClassifier
lexicon: null    # a CMU or Kaldi lexicon, to spell with its phones; null spells with letters
text: null       # a file of more words or sentences, for the language model
lm_weight: null  # null: chosen on held-out training sentences
order: 8         # of the n-gram of letters
beam: 16
width: 256
n_blocks: 3
n_steps: null    # null: it follows the amount of speech
