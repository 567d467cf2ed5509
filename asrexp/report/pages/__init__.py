"""What the reports say: the sentences and tables of a run, a sweep and a corpus."""
