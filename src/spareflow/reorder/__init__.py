"""reorder."""
