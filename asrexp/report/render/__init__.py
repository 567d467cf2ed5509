"""How a report is written out: HTML, Markdown, LaTeX, CSV and terminal text, in the fonts that its words need."""
