"""How far off a card may be at any size, bias and temperature, and whether that lies beyond its data."""
