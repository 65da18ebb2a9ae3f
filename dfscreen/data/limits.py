"""The sizes that dfscreen supports."""

MIN_SAMPLES = 10
MAX_SAMPLES = 1_000_000
MAX_GENES = 5_000_000
MAX_SIDE = 30_000  # The smaller of the two, which is the side of the Gram matrix.
MAX_CONFIG_BYTES = 1_000_000
MOST_MISSING = 0.2  # The share of gaps above which a gene is dropped.
