"""Pick the few genes that explain a trait, by thresholded decorrelated forward regression."""

__version__ = "0.1.0"
