"""Turns arguments into calls, and results and errors into terminal output."""
