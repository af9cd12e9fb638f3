"""Reaches and switches the instruments."""
