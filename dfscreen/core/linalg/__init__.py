"""Linear algebra that knows no statistics, cut into pieces that Ctrl-C can interrupt."""
