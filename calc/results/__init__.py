"""Points, fits and figures."""
