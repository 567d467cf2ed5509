"""Classifiers that model each word as a whole."""
