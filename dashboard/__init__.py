"""The web dashboard and the printable report."""
