"""Front ends that run a speech encoder from the Hugging Face hub."""
