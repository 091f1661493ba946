"""Start a night: refuse an experiment that is not marked as one, and withdraw the last night's order files."""

import contextlib
from collections.abc import Mapping
from datetime import date, timedelta
from typing import Any

from spareflow.core.time_limit import within
from spareflow.errors import InputError
from spareflow.storage import lock
from spareflow.storage.folder import Folder, absolute_location
from spareflow.storage.last_night import Night, last_night
from spareflow.storage.output import Output
from spareflow.tasks.lineage import RunLineage, is_backdated, may_be_other_business
from spareflow.tasks.overrides import Change, changed_settings, planning_keys
from spareflow.tasks.progress import warn
from spareflow.tasks.request import SETTINGS_SECONDS, Request

FURTHEST_AHEAD = timedelta(days=62)
"""A plan may start next month. One that starts later is an experiment, or a slip."""


def night_request(parameters: Mapping[str, Any]) -> Request:
    """From `replan`'s parameters. A night that stops here, as on an unmounted share, withdraws the order files too."""
    try:
        return Request.of(**parameters)
    except Exception:
        # The output folder may be as far out of reach as the input, or another run may hold it.
        with contextlib.suppress(OSError, InputError):
            within(SETTINGS_SECONDS, lambda: _withdraw_unless_experiment(parameters), TimeoutError())
        raise


def start_night(request: Request) -> None:
    """While holding the folder, before the input is read. The files go now, as a killed night can do nothing later."""
    if request.trial:
        return
    try:
        last = last_night(request.out, planning_keys(request.overridden))
    except OSError:
        _withdraw_orders(request.out)
        raise
    changes = _changes(request, last) if isinstance(last, Night) else []
    # A run that is refused only for what it lacks may well be the scheduled one.
    if not any(change.is_given for change in changes):
        _withdraw_orders(request.out)
    if changes and isinstance(last, Night) and not may_be_other_business(request, last):
        raise _refusal(last, changes)


def confirm_night(request: Request, lineage: RunLineage) -> None:
    """Once the input is read, for what `start_night` had to leave open: another business has no last night."""
    if request.trial or not lineage.baseline or not (changes := _changes(request, lineage.baseline)):
        return
    if not lineage.is_other_business:
        raise _refusal(lineage.baseline, changes)
    _withdraw_orders(request.out)


def _changes(request: Request, last: Night) -> list[Change]:
    if request.accept:
        return []
    changes, as_of = changed_settings(request, last.manifest), request.settings.as_of
    is_given = "as_of" in request.overridden
    if is_backdated(request, last):
        changes.append(Change(f"as_of is {as_of}, and was {last.as_of}: this run is backdated.", is_given))
    elif is_given and as_of and _is_far_ahead(as_of, last):
        changes.append(Change(f"as_of is {as_of}, over {FURTHEST_AHEAD.days} days ahead.", is_given))
    return changes


def _is_far_ahead(as_of: date, last: Night) -> bool:
    return as_of - date.today() > FURTHEST_AHEAD and not timedelta(0) <= as_of - last.as_of <= FURTHEST_AHEAD


def _refusal(last: Night, changes: list[Change]) -> InputError:
    seen = "".join(f"\n  {change.text}" for change in changes)
    return InputError(
        f"This run differs from the last night, run {last.run_id}, so nothing was planned.{seen}\n"
        "To try it out and leave the plan alone, add --trial.\n"
        "To make it the plan that later nights build on, add --accept. Lasting settings belong in the settings file."
    )


def _withdraw_unless_experiment(parameters: Mapping[str, Any]) -> None:
    """Without settings to compare, an experiment is known by a `--set` that the last night did not have."""
    if parameters.get("trial"):
        return
    out, keys = Folder(absolute_location(parameters["out_dir"])), planning_keys(parameters.get("overrides") or {})
    last = last_night(out, keys)
    is_new = isinstance(last, Night) and not keys <= last.manifest["overridden"].keys()
    if last and (parameters.get("accept") or not is_new):
        with lock.hold(out):
            _withdraw_orders(out)


def _withdraw_orders(out: Folder) -> None:
    """A file that somebody has open must not stop the night that would replace it."""
    try:
        Output(out).withdraw_orders()
    except OSError as fault:
        warn(f"The last night's order files could not be withdrawn, and stay in latest/orders for now: {fault}")
