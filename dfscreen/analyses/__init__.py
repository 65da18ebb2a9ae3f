"""The commands' work, as steps from a dataset to a result. Nothing here writes a file."""
