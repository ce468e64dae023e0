"""The rig file: devices, channels and experiments."""
