"""The random-coding and sphere-packing bounds."""
