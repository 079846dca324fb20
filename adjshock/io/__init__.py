"""Reading users' tables of each kind of flow, adjshock's own files, and bundled data.

A user's file passes through these steps, whatever kind of flow it shows:

1. `opening` and `formats` turn its bytes into tables of numbers.
2. `columns` decides which column holds which field, by the `vocabulary` of that kind, and `units`
   how to convert it to SI.
3. `series` extracts each field with its positions and, for a history, its times (see `times`).
4. `read` builds a profile from the series, `read_history` a history and `read_channel` a channel's.
5. `shock_checks`, `tube_checks` or `channel_checks` compares the result with its stated flow.

Data on or around a body has no single coordinate, so `read_body` takes the place of steps 3 and 4,
and `body_checks` is its step 5. `read_outline` and `read_trajectory` read the tables that describe
a flow, and `sparta_dumps` a whole run of SPARTA.

`reader` runs the first two steps. Warnings are collected on the way in a list called ``notes``,
which `messages` issues.

Two modules write files for other programs: `vtk` for ParaView, and `sparta_input` for SPARTA.
"""
