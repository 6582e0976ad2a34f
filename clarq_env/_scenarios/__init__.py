"""One CLARQ problem: as an object, by name, as plain data and as a file."""
