"""What each ERP calls its reports, columns and statuses: data, and the code that loads it."""
