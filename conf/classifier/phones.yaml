_target_: asrexp.classifiers.PhoneClassifier
n_states: 3           # per phone
n_mix: 8
lda: true             # learn a projection of neighbouring frames (LDA and MLLT)
context: true         # models of phones between their neighbours in a word, where those were often heard
lexicon: null         # a CMU or Kaldi lexicon; null uses `units`
units: letters        # letters, or words for whole-word models
grammar: auto         # word, loop or bigram; auto is word for single words and bigram for sentences
sentences: null       # instead: a file of the allowed sentences
lm: null              # instead: a unigram or bigram ARPA file
lm_weight: null       # null: chosen on held-out training speakers
penalty: null         # the cost of each word; null: chosen likewise
beam: 400.0
smoothing: 5.0
variance_floor: 0.02
n_iter: 20
tol: 0.02
longest: 1500         # frames; longer recordings are trained on in pieces
find_silence: true    # false: the flat start takes the first feature for the loudness
