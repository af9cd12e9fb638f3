"""The run folder: everything about one measurement or extraction, in a form that can be moved."""

from station.runs.folder import Run, how_to_extract, how_to_resume, is_run, require_new
from station.runs.lock import Lock

__all__ = ["Lock", "Run", "how_to_extract", "how_to_resume", "is_run", "require_new"]
