"""Measured table and flow in; card, errors and uncertainty out."""
