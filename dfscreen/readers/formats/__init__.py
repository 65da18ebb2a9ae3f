"""One module for each format, each giving a RawTable."""
