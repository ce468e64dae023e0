"""The rig file: devices, channels and experiments.

`reader.read_rig` turns its text into a `model.Rig` before anything starts. A rig never changes, so any thread may
read it.
"""
