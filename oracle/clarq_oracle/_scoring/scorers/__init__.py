"""How each kind of channel is scored."""
