_target_: asrexp.classifiers.HMMClassifier
n_states: 10
n_mix: 4
topology: left_right  # left_right, skip or ergodic
covariance: diag      # diag or full
background: true      # an optional state at both ends, shared by all words
smoothing: 30.0       # the weight, in frames, of the corpus's typical variance
variance_floor: 0.4   # the least variance, as a share of the typical one
n_iter: 20
tol: 0.05             # of the log-likelihood per frame
per: word             # what gets a model: word or recording
best: 5               # with per=recording: as for classifier=belief
softness: 3.0
