"""Labelled recordings, from any of the layouts that users keep them in."""
