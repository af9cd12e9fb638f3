"""Turns text into sheets."""
