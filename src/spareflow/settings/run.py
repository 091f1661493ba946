"""How runs are carried out."""

from typing import Literal

from pydantic import Field

from spareflow.settings.section import Section


class RunSettings(Section):
    keep_runs: int = Field(30, ge=1, description="Published runs to keep; older ones are deleted")
    keep_cache_runs: int = Field(3, ge=1, description="Cached results are kept while one of this many runs used them")
    keep_prefect_runs: int = Field(
        50, ge=1, description="Spareflow's runs to keep in Prefect's history, unless a server is configured"
    )
    evaluate_after_days: int = Field(
        28, ge=0, description="Age at which the fitted constants, the calibration and the backtest are made again"
    )
    retries: int = Field(3, ge=0, le=10, description="Further tries of a step after a passing fault")
    retry_delay_seconds: float = Field(2, ge=0, description="Wait before the first retry; each later one doubles it")
    timeout_minutes: float = Field(360, gt=0, description="A run that takes longer fails, and publishes nothing")
    dask: str | None = Field(None, description="`local` for a cluster on this machine, or a scheduler's address")
    shards: int | None = Field(
        None, ge=1, le=1000, description="Pieces that heavy steps are cut into; default: by size"
    )
    work_dir: str | None = Field(
        None, description="Folder for cached results, shared by workers; default: `OUT/.cache`"
    )
    webhook_url: str | None = Field(None, description="Gets a JSON POST when a run fails", repr=False)
    webhook_url_env: str | None = Field(None, description="The environment variable that holds that URL")
    webhook_format: Literal["json", "teams", "google_chat"] | None = Field(
        None, description="`teams` adds an Adaptive Card, `google_chat` is text alone; default: by the URL's host"
    )
    heartbeat_url: str | None = Field(None, description="Gets a GET after each night that is published", repr=False)
    heartbeat_url_env: str | None = Field(None, description="The environment variable that holds that URL")
