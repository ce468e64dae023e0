"""Heat-transfer relations."""
