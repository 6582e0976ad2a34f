"""What a sweep found, as tables, figures and a Markdown report."""
