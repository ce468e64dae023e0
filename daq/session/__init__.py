"""What happens to a scan."""
