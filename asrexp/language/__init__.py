"""Lexicons, grammars and n-grams."""
