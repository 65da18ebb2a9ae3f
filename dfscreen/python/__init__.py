"""The Python interface: the commands' analyses for arrays and data frames."""
