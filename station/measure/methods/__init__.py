"""One module for each way to measure a curve."""
