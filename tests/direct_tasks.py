"""A stand-in for Prefect's tasks, which does each at once in the caller's thread."""

from spareflow.tasks.deadline import Deadline


class DirectTasks:
    def __init__(self, settings):
        self.deadline = Deadline.after(settings.timeout_minutes)

    def use_cores(self, count):
        pass

    def call_off(self, wait_for_running=False):
        pass

    def submit(self, name, call, upstream):
        return self.deadline.hold_to(name, call, *upstream)

    def result(self, name, future):
        return future

    def do(self, calls, grace_seconds=0):
        return [self.deadline.later_by(grace_seconds).hold_to(name, call) for name, call in calls.items()]
