"""What one cell or heading says: a number, a gap, a word or a kind of name."""
