"""What a frame may do, and what follows from it."""
