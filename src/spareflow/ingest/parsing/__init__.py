"""Turn rows of text into typed columns: headers, layouts, numbers and dates."""
