"""Reads YAML and formulas."""
