"""Tables in text: finding their layout, and reading their rows."""
