"""Fits one step."""
