"""Decide which table a file holds, by its headers and values."""
