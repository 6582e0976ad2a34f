"""The optimum on a Markov channel."""
