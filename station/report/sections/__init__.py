"""One module for each section of the report; `station.report.build` lists them."""
