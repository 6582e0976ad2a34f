"""How often a packet is lost."""
