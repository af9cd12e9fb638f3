"""Describes the table's rows."""
