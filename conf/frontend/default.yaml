method: mfcc
sample_rate: null   # null: the corpus's, up to 16 kHz
trim: true          # cut the background before and after the speech
preemphasis: 0.97
window_ms: 25.0
hop_ms: 10.0
window: hamming     # hamming, hann or rectangular
n_fft: null         # null: the power of two that holds the window
n_mels: 26
low_hz: 100.0
high_hz: -300.0     # 0 or less counts down from half the sample rate
floor_db: 48.0      # a white floor this far below the loudest frame; null for none
n_mfcc: 13
lifter: 22
normalize: partial  # none, level, partial, mean or mean_variance
deltas: 2
longest_seconds: 15.0  # a longer recording is normalised in stretches, between its pauses
