"""The policy of runs whose weights hold one error curve for both directions, as 0.2.0 saved them.

Nothing trains it. It is here so that those runs act as they did.
"""
