"""The experiment of Kryger & MacArt in its own set-up, on the bundled DSMC profiles."""
