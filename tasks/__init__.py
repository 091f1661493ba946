"""Prefect tasks, and the steps that they run: read Parquet, call the library, write Parquet."""
