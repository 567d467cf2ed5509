"""Searches that join an acoustic model's scores with a language model. They know nothing of sound."""
