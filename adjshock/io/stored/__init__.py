"""Reading what adjshock itself has stored, and what comes with the package."""
