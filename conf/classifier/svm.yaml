_target_: asrexp.classifiers.SVMClassifier
C: 10.0
gamma: 0.5            # the kernel is exp(-gamma * mean squared difference)
n_parts: 5            # a recording is averaged over this many equal parts
