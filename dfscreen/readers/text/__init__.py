"""From bytes to lines to cells: encoding, dialect, header and numbers."""
