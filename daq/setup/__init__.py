"""Tools for setting a rig up: a first rig file from a log, a check of the wiring, calibration and prediction.

Each is called once by the command of its name, on the main thread. None of them records a session.
"""
