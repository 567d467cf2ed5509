"""Acoustic models, which turn frames of features into scores of units of speech."""
