"""Find files, sheets and queries, and open each as rows of text."""
