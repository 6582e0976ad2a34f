"""The optimum when the device has only a report of its SNR."""
