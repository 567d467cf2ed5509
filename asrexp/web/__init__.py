"""One local server, with the demo and the page for checking a manifest."""
