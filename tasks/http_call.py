"""Call a URL that is itself a password: retry, follow redirects, and keep it out of every log."""

import contextlib
import contextvars
import logging
import urllib.request
from collections.abc import Iterator
from urllib.parse import unquote

import urllib3
from urllib3.exceptions import HTTPError, InvalidHeader, LocationValueError, MaxRetryError

from spareflow.settings.run import RunSettings

FEWEST_RETRIES = 3
"""Whatever `run.retries` says: nothing else will tell of this night."""
LONGEST_WAIT_SECONDS = 30
_is_calling = contextvars.ContextVar("is_calling", default=False)


def call(url: str, body: bytes | None, settings: RunSettings) -> str | None:
    """POST `body` as JSON, or GET without one. Returns what went wrong, in words that do not hold the URL."""
    if not url.lower().startswith(("http://", "https://")):
        return "its URL does not start with http:// or https://"
    method, headers = ("POST", {"Content-Type": "application/json"}) if body else ("GET", {})
    try:
        with _unlogged(), _pool_for(url) as pool:
            answer = pool.request(
                method, url, body=body, headers=headers, retries=_retry(settings), timeout=15, preload_content=False
            )
            answer.close()
    except LocationValueError:
        return "its URL cannot be read"
    except (HTTPError, OSError, ValueError) as error:
        return type(error.reason if isinstance(error, MaxRetryError) else error).__name__
    return None if 200 <= answer.status < 300 else f"HTTP {answer.status}"


class _Retry(urllib3.Retry):
    def parse_retry_after(self, retry_after: str) -> float:
        """urllib3 gives up at a header that it cannot read, such as `1.5`."""
        with contextlib.suppress(InvalidHeader):
            return super().parse_retry_after(retry_after)
        return 0


def _retry(settings: RunSettings) -> urllib3.Retry:
    retries = max(settings.retries, FEWEST_RETRIES)
    return _Retry(
        # A total would count redirects too.
        total=None,
        connect=retries,
        read=retries,
        status=retries,
        other=retries,
        redirect=10,
        allowed_methods=None,
        status_forcelist=(408, 429, *range(500, 600)),
        backoff_factor=settings.retry_delay_seconds,
        backoff_max=LONGEST_WAIT_SECONDS,
        retry_after_max=LONGEST_WAIT_SECONDS,
        raise_on_status=False,
        raise_on_redirect=False,
    )


def _pool_for(url: str) -> urllib3.PoolManager:
    """urllib3 does not read `HTTPS_PROXY` and `NO_PROXY` by itself."""
    target = urllib3.util.parse_url(url)
    address = urllib.request.getproxies().get(target.scheme or "")
    if not address or urllib.request.proxy_bypass(target.netloc or ""):
        return urllib3.PoolManager()
    proxy = urllib3.util.parse_url(address if "://" in address else f"http://{address}")
    headers = urllib3.make_headers(proxy_basic_auth=proxy.auth and unquote(proxy.auth))
    return urllib3.ProxyManager(proxy.url, proxy_headers=headers)


@contextlib.contextmanager
def _unlogged() -> Iterator[None]:
    """urllib3 logs the URL with each try. Its records of other threads' calls still pass."""
    # A logger's filter does not see its children's records, so each needs its own.
    for name in [name for name in list(logging.root.manager.loggerDict) if name.startswith("urllib3")]:
        logging.getLogger(name).addFilter(_is_of_another_call)
    token = _is_calling.set(True)
    try:
        yield
    finally:
        _is_calling.reset(token)


def _is_of_another_call(record: logging.LogRecord) -> bool:
    return not _is_calling.get()
