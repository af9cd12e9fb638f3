"""One module for each stage of a job. `protocol` says what a stage is, and `table` finds one by its name."""
