# Konan and others: MFCC of the detected word, on frames of 160 samples at 8 kHz. They give no more; the rest is usual.
defaults:
  - default

sample_rate: 8000
window_ms: 20.0
low_hz: 0.0
high_hz: 0.0
floor_db: null
lifter: 0
normalize: none
deltas: 0
