"""Folds, held-out forecasts, the bootstrap, estimates of error, and tests on split samples."""
