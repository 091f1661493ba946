"""Tell a webhook that a run failed, and a heartbeat URL that a night was published."""

import contextlib
import json
import os
from collections.abc import Iterator, Mapping
from typing import Any
from urllib.parse import urlsplit

from spareflow.errors import InputError
from spareflow.settings.run import RunSettings
from spareflow.settings.secrets import without_credentials
from spareflow.storage.folder import absolute_location
from spareflow.tasks.http_call import call
from spareflow.tasks.progress import warn
from spareflow.tasks.webhook_settings import webhook_settings

_HOSTS = {
    "teams": (".webhook.office.com", ".logic.azure.com", ".powerplatform.com"),
    "google_chat": (".chat.googleapis.com",),
}
_LONGEST_CHAT_TEXT = 4000
"""Characters. Google Chat refuses a message that is too large, and an error may list many rows."""
_reported: list[str | None] = []
"""The flow runs whose failure this process has told of."""


@contextlib.contextmanager
def reporting_failure(parameters: Mapping[str, Any], flow_run_id: str | None = None) -> Iterator[None]:
    """Without a flow run, it reports only what no flow inside the block has."""
    before = len(_reported)
    try:
        yield
    except Exception as error:
        if flow_run_id or len(_reported) == before:
            is_worded = isinstance(error, InputError | OSError)
            report_failure(parameters, str(error) if is_worded else f"{type(error).__name__}: {error}", flow_run_id)
        raise


def report_failure(parameters: Mapping[str, Any], error: str, flow_run_id: str | None = None) -> None:
    """`parameters` are the flow's. A fault here is logged, without the URL, and never hides the run's own."""
    if parameters.get("trial") or (flow_run_id and flow_run_id in _reported):
        return
    _reported.append(flow_run_id)
    input_dir, out_dir = (_shown(parameters.get(key, "reports")) for key in ("input_dir", "out_dir"))
    settings = webhook_settings(input_dir, out_dir, parameters.get("config"), parameters.get("overrides") or {})
    if not (url := _url(settings.webhook_url, settings.webhook_url_env, "The failure was not reported")):
        return
    error = without_credentials(error)
    text = f"Spareflow could not plan {input_dir}: {' '.join(error.split())}"
    details = {
        "status": "failed",
        "error": error,
        "input_dir": input_dir,
        "out_dir": out_dir,
        "flow_run_id": flow_run_id,
    }
    if fault := call(url, json.dumps(_body(_format(url, settings), text, details)).encode(), settings):
        warn(f"The failure could not be reported to the webhook ({fault}).")


def send_heartbeat(settings: RunSettings) -> None:
    url = _url(settings.heartbeat_url, settings.heartbeat_url_env, "No heartbeat was sent")
    if url and (fault := call(url, None, settings)):
        warn(f"The plan is published, but the heartbeat could not be sent ({fault}).")


def _shown(location: str | os.PathLike[str]) -> str:
    try:
        return absolute_location(location)
    except InputError:
        return without_credentials(os.fspath(location))


def _url(url: str | None, variable: str | None, consequence: str) -> str | None:
    if not url and variable and not (url := os.environ.get(variable)):
        warn(f"{consequence}: {variable if variable.isidentifier() else 'its variable'} is not set.")
    return url


def _format(url: str, settings: RunSettings) -> str:
    if settings.webhook_format:
        return settings.webhook_format
    with contextlib.suppress(ValueError):
        host = f".{urlsplit(url).hostname}"
        return next((form for form, hosts in _HOSTS.items() if host.endswith(hosts)), "json")
    return "json"


def _body(form: str, text: str, details: Mapping[str, Any]) -> dict[str, Any]:
    # Chat tools take what is in angle brackets for a link or a call to everyone.
    inert = text.replace("<", "‹")
    if form == "google_chat":
        # It answers 400 to any field that it does not know.
        return {"text": inert[:_LONGEST_CHAT_TEXT]}
    return {"text": inert, **details, **(_card(text) if form == "teams" else {})}


def _card(text: str) -> dict[str, Any]:
    # Unlike a TextBlock, a TextRun is never read as Markdown.
    block = {"type": "RichTextBlock", "inlines": [{"type": "TextRun", "text": text}]}
    title = {"type": "TextBlock", "text": "Spareflow failed", "weight": "Bolder", "color": "Attention"}
    card = {"type": "AdaptiveCard", "version": "1.2", "body": [title, block]}
    return {
        "type": "message",
        "attachments": [{"contentType": "application/vnd.microsoft.card.adaptive", "content": card}],
    }
