"""Catch-rate standardisation: from set-by-set records to an index of abundance."""
