"""Each paper's protocol, published figures, tables and plots."""
