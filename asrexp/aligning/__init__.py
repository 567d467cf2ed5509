"""Aligning a corpus: times for its sentences, words and sounds, from a model that is trained on the spot."""
