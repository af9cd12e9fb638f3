"""Finds the data in paths, zip files, runs and DataFrames."""
