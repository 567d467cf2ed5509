_target_: asrexp.classifiers.BeliefHMMClassifier
n_states: 3           # at most 12
n_mix: 2
best: 5               # a word's score is the mean of its best models; null takes all, as the paper does
background: true      # one more state in each model, shared by all
smoothing: 30.0
variance_floor: 0.4
n_iter: 20
tol: 0.05
