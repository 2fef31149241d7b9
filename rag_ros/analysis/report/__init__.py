"""The files that an analysis writes: the page, the tables and the pictures."""
