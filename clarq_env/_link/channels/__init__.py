"""The SNRs that a frame sees."""
