"""Tables of cells, whichever format held them, laid out by the shape of their input."""
