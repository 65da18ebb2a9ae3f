"""A fitted model, and its stored forms."""
