"""Files that hold arrays: NumPy's and MATLAB's."""
