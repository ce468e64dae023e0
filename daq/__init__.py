"""Acquisition: the rig file, buses, drivers, the scan loop, the pipeline and publishing."""
