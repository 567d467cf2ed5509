defaults:
  - _self_
  - corpus: default
  - frontend: default
  - classifier: hmm
  - protocol: auto
  - experiment: null

adapt: none         # mllr: adapt to each test speaker's recordings, without their labels
noise:
  source: white     # white, pink, a recording or a folder of them
  test_snr: null    # dB against the speech; null tests on the recordings as they are
  train: false      # also train on noisy copies
seed: 0
runs_dir: runs
tracking:
  enabled: true
  uri: null         # null: MLFLOW_TRACKING_URI, or else mlflow.db in runs_dir
  experiment: asrexp
