_target_: asrexp.classifiers.BeliefHMMClassifier
n_states: 3           # at most 12
n_mix: 2
per: recording        # what gets a model: recording or word
best: 5               # a word's score comes from its best models; null is the mean of all, as in the paper
softness: 3.0         # near 0, the best of those alone counts; null is their mean
background: true      # one more state in each model, shared by all
ordered: true         # the states come once and in order, as the HMM's do; in the paper, any may follow any
smoothing: 30.0
variance_floor: 0.4
n_iter: 20
tol: 0.05
