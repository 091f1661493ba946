"""Show a run's summary and top exceptions in Prefect's UI."""

import re

from prefect.artifacts import create_markdown_artifact, create_table_artifact

from spareflow.storage import open_run
from spareflow.summary import summary_lines

TOP_EXCEPTIONS = 20


def publish_artifacts(run_folder: str) -> None:
    run = open_run(run=run_folder)
    lines = [*summary_lines(run), f"Published to {run_folder}"]
    create_markdown_artifact("\n".join(f"- {_as_text(line)}" for line in lines), key="spareflow-summary")
    top = run.tables["exceptions"].head(TOP_EXCEPTIONS)
    texts = top[["severity", "kind", "part_id", "message"]].fillna("")
    rows = texts.assign(value_at_risk=top["value_at_risk"].round()).to_dict("records")
    create_table_artifact(rows, key="spareflow-exceptions", description="The exceptions with most money at risk")


def _as_text(line: str) -> str:
    return re.sub(r"([\\`*_\[\]<>&~|])", r"\\\1", line)
