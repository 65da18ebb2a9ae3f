"""Parquet, and the work on its footer that lets a very wide file be read in little memory."""
