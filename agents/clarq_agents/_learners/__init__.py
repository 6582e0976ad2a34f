"""The learning algorithms. Nothing here may import the oracle; import-linter checks that."""
