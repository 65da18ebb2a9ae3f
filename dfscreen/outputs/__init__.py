"""Result files: tables, JSON, their staging, and the HTML report."""
