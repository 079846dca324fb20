"""Reading the files that adjshock itself has saved, and those that come with the package."""
