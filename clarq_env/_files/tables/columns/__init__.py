"""What every format shares: the columns that are asked for, and their cells as numbers."""
