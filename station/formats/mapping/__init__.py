"""Turns sheets into rows of the table."""
