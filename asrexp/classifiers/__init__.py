from asrexp.classifiers.hmm import HMMClassifier
