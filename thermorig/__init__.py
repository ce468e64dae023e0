"""Live data acquisition and reduction for heat-transfer test rigs."""
