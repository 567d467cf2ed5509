_target_: asrexp.classifiers.DTWClassifier
