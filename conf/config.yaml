defaults:
  - _self_
  - corpus: default
  - frontend: default
  - classifier: hmm
  - protocol: auto
  - experiment: null

task: auto          # words or sentences: what the labels are; auto decides from them
adapt: none         # mllr or normalize: adapt to each test speaker's recordings, without their labels
perturb_speed: false  # also train on copies at 0.9 and 1.1 times the speed
calibrate: false    # confidence is the probability of being right
reject: null        # such as 0.05: answer <unk> where no word fits, losing about this share of taught words
tone: false         # use pitch to tell words apart
tone_table: null    # a table of label and tones, if the labels do not spell them
noise:
  source: white     # white, pink, a recording or a folder of them
  test_snr: null    # dB against the speech; null tests on the recordings as they are
  train: false      # also train on noisy copies
model: null         # a saved model to test in the place of training, as asrexp evaluate does
seed: 0
runs_dir: runs
tracking:
  enabled: true
  uri: null         # null: MLFLOW_TRACKING_URI, or else mlflow.db in runs_dir
  experiment: asrexp
