# asrexp reproduce belief. Each row is the common keys, then its own, then the user's.
common:
  protocol: shots
  protocol.shots: [1, 2, 4, 8]  # those that the corpus has enough recordings for
  protocol.repeats: 6
  classifier.n_states: 3
  classifier.n_mix: 2
  classifier.background: false
rows:
  Belief HMM (mean rule):
    classifier: belief
    classifier.best: null
    classifier.ordered: false
  HMM, no smoothing:
    classifier.smoothing: 0
    classifier.variance_floor: 0.01
  hmmlearn as it comes:
    classifier: hmmlearn
    classifier.topology: ergodic
  HMM, same smoothing: {}
  DTW:
    classifier: dtw
