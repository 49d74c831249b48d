"""One HTML file in which to pan, zoom and play a run, or two runs on one clock."""
