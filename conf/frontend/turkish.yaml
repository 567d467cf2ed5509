# Ahmed and Koçer's steps, and nothing that they do not name.
defaults:
  - default

sample_rate: 8000
trim: false
window_ms: 25.0
hop_ms: 12.5
n_fft: 512
n_mels: 40
low_hz: 0.0
high_hz: 0.0
floor_db: null
lifter: 0
normalize: none
deltas: 0
