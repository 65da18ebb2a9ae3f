"""Every option, declared once, with its parser."""
