"""What serves only Kryger & MacArt's paper: its closures, and in `study/` its experiment."""
