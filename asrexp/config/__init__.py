"""Composes experiments from a command's arguments, and hands sweeps to launchers. All of Hydra is here."""
