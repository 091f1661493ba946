import pytest

from spareflow.errors import InputError
from spareflow.settings.run import RunSettings
from spareflow.tasks.threads import thread_tasks

SETTINGS = RunSettings(retries=2, retry_delay_seconds=0)


def failing(fault, times, tries):
    def call(*upstream):
        tries.append(upstream)
        if len(tries) <= times:
            raise fault
        return sum(upstream)

    return call


def test_a_task_gets_the_results_before_it_and_outlasts_a_passing_fault():
    with thread_tasks(SETTINGS) as tasks:
        first = tasks.submit("first", lambda: 2, [])
        assert tasks.result("second", tasks.submit("second", failing(OSError(), 2, []), [first, 5])) == 7


@pytest.mark.parametrize(("fault", "expected"), [(OSError, 3), (InputError, 1)])
def test_a_fault_that_lasts_reaches_the_tasks_after_it(fault, expected):
    tries, later = [], []
    with thread_tasks(SETTINGS) as tasks:
        first = tasks.submit("first", failing(fault(), 9, tries), [])
        with pytest.raises(fault):
            tasks.result("second", tasks.submit("second", later.append, [first]))
    assert (len(tries), later) == (expected, [])
