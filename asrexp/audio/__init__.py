"""Reading, word detection, spectra and noise."""
