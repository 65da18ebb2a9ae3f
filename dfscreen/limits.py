"""The sizes that dfscreen supports."""

MIN_SAMPLES = 10
MAX_SAMPLES = 30_000
MAX_GENES = 5_000_000
MAX_CONFIG_BYTES = 1_000_000
