"""The config schema, one run, a sweep, the run folder and MLflow."""
