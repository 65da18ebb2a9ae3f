"""Standardised gene blocks in memory, on disk or on Dask workers, within thread and memory budgets."""
