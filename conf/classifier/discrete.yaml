_target_: asrexp.classifiers.DiscreteHMMClassifier
n_states: 10
n_symbols: 128        # the size of the k-means codebook
topology: left_right
background: true
n_iter: 20
tol: 0.02
