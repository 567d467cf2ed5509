_target_: asrexp.classifiers.HmmlearnClassifier
n_states: 10
n_mix: 1
topology: left_right  # left_right or skip start from our even cut; ergodic is hmmlearn as it comes
covariance: diag
n_iter: 10
tol: 0.01             # of a word's total log-likelihood, as in hmmlearn
