"""Each paper's claims, measured on runs of its algorithms."""
