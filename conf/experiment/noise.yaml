# @package _global_
# Accuracy against the signal-to-noise ratio, trained with and without noisy copies.
hydra:
  sweeper:
    params:
      classifier: hmm,belief,gmm,dtw,discrete
      noise.train: false,true
      noise.test_snr: 30,20,10,0
