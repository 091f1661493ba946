"""lost_sales."""
