"""Pure calculations: units, sensors, properties, steady state, experiments and design."""
