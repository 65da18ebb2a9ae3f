"""Who takes part in an analysis, what is to be explained, and the standardised matrix to explain it with."""
