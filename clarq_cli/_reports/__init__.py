"""What the commands show: their tables, notes and figures, and the paper's."""
