"""A thesis chapter from finished runs, sweeps and reproductions."""
