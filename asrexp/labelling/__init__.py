"""From raw recordings to a labelled corpus."""
