"""Runs and sweeps as functions. The command line and Python both call these."""
