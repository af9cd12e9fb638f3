"""Writes the table."""
