"""Jobs tie measuring, screening, extraction and the report together, for the commands and for Python.

A job is prepared first, which checks all its input and writes nothing, and then executed.
"""
