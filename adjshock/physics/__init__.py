"""What all flows share: gases, walls, and the named fields of a result."""
