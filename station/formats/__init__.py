"""Measurement files as labs save them, read into the one table and written from it."""

from station.formats.points import PointsFile, frame_points, read_points
from station.formats.reading import Data, Entry, read_files, read_frame
from station.formats.writers.writing import table_text, write_table

__all__ = [
    "Data",
    "Entry",
    "PointsFile",
    "frame_points",
    "read_files",
    "read_frame",
    "read_points",
    "table_text",
    "write_table",
]
