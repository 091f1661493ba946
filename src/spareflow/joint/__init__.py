"""Can-order policies: parts of one supplier share the cost of a whole order."""
