"""Studies: scores over the values of any keywords, and the value that meets a target."""
