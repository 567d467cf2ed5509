_target_: asrexp.classifiers.GMMClassifier
n_mix: 8
covariance: diag
n_iter: 100
