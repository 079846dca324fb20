"""One module for each layout in which users bring data. Each turns a file into tables."""
