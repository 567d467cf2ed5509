"""Writes what the readers read: manifests, growing corpora, and timed tiers."""
