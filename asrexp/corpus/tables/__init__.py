"""The cells of a table in any format, and the small tables that people type."""
