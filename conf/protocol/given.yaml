# The corpus's own train and test recordings.
kind: given
