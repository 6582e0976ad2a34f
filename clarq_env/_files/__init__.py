"""Reading and writing files. Nothing here knows what their numbers mean."""
