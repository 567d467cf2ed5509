# The inner layers of Google's speech_embedding network. It needs no download; otherwise use frontend=whisper.
_target_: asrexp.frontend.PretrainedFrontend
sample_rate: null  # null: the corpus's, up to 16 kHz
trim: true         # cut the background before and after the speech
mfcc: null         # MFCC beside, every 10 ms; null: only for classifier=phones
dimensions: null   # of the fitted projection; null: 64, or 40 beside MFCC
