"""Opening GIS files, and nothing that they point to."""
