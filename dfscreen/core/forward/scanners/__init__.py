"""Scanners: each names, at every step, the genes that would lower DRSS most. See `search.Scanner`.

They all give the same paths, and differ in where the matrix is and what shape it has.
"""
