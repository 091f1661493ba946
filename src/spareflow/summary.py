"""A run in a few lines for a planner, for the terminal and for Prefect's UI."""

from spareflow.published_run import PublishedRun


def summary_lines(run: PublishedRun) -> list[str]:
    return [f"Plan as of {run.as_of}"]
