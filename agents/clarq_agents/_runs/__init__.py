"""One agent trained on one scenario: training it, saving it and opening it again."""
