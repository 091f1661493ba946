"""The stated rules by which typed rows are merged, excluded or rejected."""
