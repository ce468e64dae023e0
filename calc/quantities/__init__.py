"""Units, tolerances and uncertainty."""
