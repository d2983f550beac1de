"""Tables of numbers: exact grids and users' files."""
