"""Untranscribed speech: drafts of it, and search in it."""
