"""Tools for setting a rig up."""
