"""A page on this computer that listens, and shows what a recognizer hears."""
