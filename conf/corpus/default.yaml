dataset: null
path: null            # a folder or a manifest; null is the bundled synthetic corpus
pattern: null         # how paths spell word and speaker, such as "{label}/{speaker}_{take}"
encoding: null        # of text files that are not Unicode, such as cp1254
tier: null            # of TextGrid or ELAN files: the one that holds the words
segment: false        # each file is one word, repeated with pauses
skip_unusable: false  # leave out the files that cannot be used, instead of stopping
aliases: null  # labels to read as others, such as {On:on,offf:off}, or a table of two columns
plain_text: false  # drop initial capitals, and the punctuation at the edges of words
letters: null         # letters that are not one plain small letter, such as "gb kp ! E", or a file of them
brackets: notes       # or speech, if what is in brackets was said
verbatim: false       # true: a word is whatever lies between spaces
leave_out: null       # a speaker to leave out, or several: [ali,eva]
