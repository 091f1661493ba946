"""In tests marked `remembered`, a step, being a pure function, answers each question only once.

Mark only tests that plan much the same input many times. One that shows two results to be the same must compute both.
"""

import hashlib
from dataclasses import replace

import pyarrow as pa

from spareflow.core.steps import Workspace

MOST_ROWS = 20_000
"""A larger input is one test's own, and would only fill the memory."""
_answers = {}


def answered_once(step, question):
    def compute(tables, settings):
        key = step.compute, settings.model_dump_json(), question
        if key not in _answers:
            _answers[key] = dict(step.compute(tables, settings))
        return {name: frame.copy(deep=False) for name, frame in _answers[key].items()}

    return replace(step, compute=compute)


class RememberingWorkspace(Workspace):
    is_on = False

    def run(self, steps, settings):
        if not self.is_on or max(map(len, self._tables.values()), default=0) > MOST_ROWS:
            return super().run(steps, settings)
        digests = {}
        for step in steps:
            if not step.needs or any(len(self._tables.get(name, ())) for name in step.needs):
                digests |= {name: _digest(self._tables.get(name)) for name in set(step.reads) - digests.keys()}
            super().run([answered_once(step, tuple(map(digests.get, step.reads)))], settings)
            digests = {name: digest for name, digest in digests.items() if name not in step.writes}
        return self


def _digest(frame):
    if frame is None or frame.empty:
        return None
    table, sink = pa.Table.from_pandas(frame, preserve_index=False).combine_chunks(), pa.BufferOutputStream()
    with pa.ipc.new_stream(sink, table.schema) as stream:
        stream.write_table(table)
    return hashlib.sha256(sink.getvalue()).digest()
