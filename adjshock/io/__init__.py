"""Reading files: users' profiles and histories, adjshock's own files, and the bundled data.

A user's file passes through these steps, for a steady profile and for a history alike:

1. `opening` and `formats` turn its bytes into tables of numbers.
2. `columns` decides which column holds which field, and `units` how to convert it to SI.
3. `series` extracts each field with its positions and, for a history, its times (see `times`).
4. `read` builds a profile from the series, and `read_history` a history.
5. `shock_checks` or `tube_checks` compares the result with the flow that it is said to show.

`reader` runs the first two steps. Warnings are collected on the way in a list called ``notes``.
"""
