"""Charts as data. The report draws them as SVG and the terminal UI as braille, so the two always agree."""
