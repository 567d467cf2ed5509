_target_: asrexp.classifiers.MLPClassifier
n_hidden: 256
alpha: 1.0            # the penalty on large weights
n_iter: 200
n_parts: 5            # a recording is averaged over this many equal parts
