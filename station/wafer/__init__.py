"""Whole wafers: die maps and their simulation, a small fit on every die, statistics and corners."""
