"""One instance at several capacities, or several weights of age."""
