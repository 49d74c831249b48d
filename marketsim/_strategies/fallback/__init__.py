"""Any strategy for pairs, with a guarantee borrowed from another."""
