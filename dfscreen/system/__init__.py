"""The machine: its limits, threads and temporary files."""
