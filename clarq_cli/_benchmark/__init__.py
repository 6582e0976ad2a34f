"""What `clarq benchmark` makes of a sweep: rows, statistics, figures and the report."""
