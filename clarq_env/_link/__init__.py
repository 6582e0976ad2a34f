"""The link model: how often a packet is lost (codes), and at which SNRs (channels)."""
