"""The database format."""
