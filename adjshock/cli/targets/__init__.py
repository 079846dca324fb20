"""The targets that files and flags name: `gather` reads them, with one module for each kind."""
