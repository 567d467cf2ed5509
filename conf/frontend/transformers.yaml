# Any other speech encoder, such as wav2vec 2.0, HuBERT, XLS-R or MMS. Needs the extra `transformers`.
_target_: asrexp.frontend.TransformersFrontend
model: facebook/wav2vec2-base-960h  # a name on the Hugging Face hub, or a folder
layers: null       # a list such as [3,4], whose outputs are added; null: two layers in the middle
revision: null     # a commit on the hub; null: the copy on this machine, or else the newest
sample_rate: null  # null: the corpus's, up to 16 kHz
trim: true         # cut the background before and after the speech
mfcc: null         # MFCC beside, every 10 ms; null: only for classifier=phones
dimensions: null   # of the fitted projection; null: 64, or 40 beside MFCC
network: false     # whole frames with shortened pauses; classifier=ctc sets it
