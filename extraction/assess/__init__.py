"""Judges a card."""
