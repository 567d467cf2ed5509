# librosa's MFCC (Slaney's mel scale, decibels) on frames that suit speech.
defaults:
  - default

method: librosa
preemphasis: 0.0
window: hann
n_mels: 40
low_hz: 0.0
high_hz: 0.0
floor_db: 80.0      # librosa's top_db
lifter: 0
normalize: level
