"""The command line: one small module for each command. Heavy imports wait until a command runs."""
