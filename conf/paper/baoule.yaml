# asrexp reproduce baoule. Each row is the common keys, then its own, then the user's.
common:
  frontend: baoule
rows:
  The paper's mixture per word:
    classifier: gmm
    classifier.n_mix: 8
    classifier.covariance: full
  Shorter GMM-HMM:
    classifier.n_states: 2
    classifier.n_mix: 8
    classifier.background: false
  Longer GMM-HMM:
    classifier.n_states: 3
    classifier.n_mix: 8
    classifier.background: false
  Discrete HMM:
    classifier: discrete
    classifier.n_states: 3
    classifier.background: false
