"""Says what a flow asks for."""
