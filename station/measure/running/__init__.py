"""Works through a plan."""
