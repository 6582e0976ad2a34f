"""The agent that fits an error curve to the outcomes of its frames, and plans on that fit."""
