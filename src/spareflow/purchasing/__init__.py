"""Tonight's purchase orders, from the settled policies: whole, priced, and within the limit on spend."""
