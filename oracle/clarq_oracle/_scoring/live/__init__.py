"""Scoring on the live link. It plays episodes and adds up their frames' exact costs."""
