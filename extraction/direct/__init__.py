"""Reads figures from curves, with no fit."""
