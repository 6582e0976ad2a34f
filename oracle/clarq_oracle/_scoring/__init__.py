"""The exact error of any policy, beside the optimum's."""
