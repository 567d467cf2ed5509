# The inner layers of Whisper's encoder. Far better than MFCC from few recordings. It is downloaded once.
_target_: asrexp.frontend.WhisperFrontend
model: openai/whisper-base  # a name on the Hugging Face hub, or a folder
layers: null       # a list such as [3,4], whose outputs are added; null: three layers near the top
revision: null     # a commit on the hub; null: the copy on this machine, or else the newest
sample_rate: null  # null: the corpus's, up to 16 kHz
trim: true         # cut the background before and after the speech
mfcc: null         # MFCC beside, every 10 ms; null: only for classifier=phones
dimensions: null   # of the fitted projection; null: 64, or 40 beside MFCC
few_examples: true    # extra steps for words with fewer than three examples
shared_silence: true  # encode the silence after a word once, for all words
network: false     # whole frames with shortened pauses; classifier=ctc sets it
