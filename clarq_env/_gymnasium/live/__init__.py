"""The live link: a step is a whole frame, and the SNR is hidden and moves between frames."""
