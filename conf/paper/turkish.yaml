# asrexp reproduce turkish. Each row is the common keys, then its own, then the user's.
common:
  protocol: holdout
  protocol.speakers: 20
rows:
  The paper's recipe (hmmlearn):
    frontend: turkish
    classifier: hmmlearn
    classifier.n_states: 11
    classifier.topology: ergodic
    classifier.n_iter: 1000
  Our HMM, the same settings:
    frontend: turkish
    classifier.n_states: 11
    classifier.n_mix: 1
    classifier.topology: ergodic
    classifier.background: false
    classifier.n_iter: 1000
  Our defaults: {}
