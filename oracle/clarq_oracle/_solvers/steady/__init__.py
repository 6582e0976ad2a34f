"""The optimum on a channel that is constant inside a frame."""
