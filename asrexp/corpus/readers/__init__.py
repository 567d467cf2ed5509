"""The formats that a corpus can come in: one module reads each."""
