"""Repeat the study of Kryger & MacArt, with its grid and training, on the bundled DSMC data."""
