"""Tell a webhook that a run failed."""

import http.client
import json
import logging
import os
import urllib.request
from collections.abc import Mapping
from typing import Any

from spareflow.errors import InputError
from spareflow.settings.load import load_run_settings
from spareflow.storage.folder import absolute_location

_LOGGER = logging.getLogger(__name__)


def report_failure(parameters: Mapping[str, Any], error: str, flow_run_id: str | None = None) -> None:
    """`parameters` are the flow's. A fault here is logged, without the URL, and never hides the run's own."""
    try:
        input_dir, out_dir = (absolute_location(parameters.get(key, "reports")) for key in ("input_dir", "out_dir"))
        settings = load_run_settings(input_dir, parameters.get("config"), parameters.get("overrides"))
    except InputError:
        return
    url = settings.webhook_url or os.environ.get(settings.webhook_url_env or "")
    if not url:
        if settings.webhook_url_env:
            _LOGGER.warning("The failure was not reported: %s is not set.", settings.webhook_url_env)
        return
    body = {
        "text": f"Spareflow could not plan {input_dir}: {error}",
        "status": "failed",
        "error": error,
        "input_dir": input_dir,
        "out_dir": out_dir,
        "flow_run_id": flow_run_id,
    }
    try:
        # Not httpx, which logs each URL: a webhook's URL is its password.
        request = urllib.request.Request(url, json.dumps(body).encode(), {"Content-Type": "application/json"})
        urllib.request.urlopen(request, timeout=15).close()
    except (OSError, ValueError, http.client.HTTPException) as fault:
        _LOGGER.warning("The failure could not be reported to the webhook (%s).", type(fault).__name__)
