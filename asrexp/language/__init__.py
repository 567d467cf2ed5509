"""Lexicons, n-grams and the networks that join phone models into sentences."""
