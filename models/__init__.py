"""Card and bias points in; currents, admittances and their parameter derivatives out."""
