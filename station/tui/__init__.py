"""The terminal UI: one listener of the jobs, which run just as well without it."""
