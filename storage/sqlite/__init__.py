"""The rig's own file."""
