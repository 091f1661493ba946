"""A published plan in words, for the terminal, the report and the workbook."""
