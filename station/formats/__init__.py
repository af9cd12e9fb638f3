"""Measurement files as labs save them, read into the one table and written from it."""

from station.formats.points import PointsFile, read_points
from station.formats.reading import Data, Entry, read_files
from station.formats.writers.writing import table_text, write_table

__all__ = ["Data", "Entry", "PointsFile", "read_files", "read_points", "table_text", "write_table"]
