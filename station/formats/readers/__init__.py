"""Knows one format in each file."""
