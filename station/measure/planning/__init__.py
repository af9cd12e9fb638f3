"""Makes a checked plan."""
