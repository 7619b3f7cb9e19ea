"""Virtual time: an event loop for each process, and one scheduler that runs them all in turn."""

import asyncio
import logging
from collections import deque
from contextvars import copy_context
from heapq import heappop, heappush
from itertools import count

logger = logging.getLogger(__name__)

#: What each callback costs. So time passes even for a loop that never sleeps, as it does in life.
STEP_S = 10e-6


class Scheduler:
    def __init__(self):
        #: True time, in seconds from the start of the run.
        self.now = 0.0
        #: The loop whose callback is running.
        self.current = None
        self.ready = deque()
        self.timers = []
        self.numbers = count()
        #: Unfinished ones, held so that a killed process's `finally` does not run when it is collected.
        self.tasks = {}

    def run_until(self, end):
        ready, timers = self.ready, self.timers
        while self.now < end:
            if not ready:
                self.now = max(self.now, min(timers[0][0], end) if timers else end)
            while timers and timers[0][0] <= self.now:
                ready.append(heappop(timers)[2])
            for _ in range(len(ready)):
                call = ready.popleft()
                if call.callback is None:
                    continue
                if (loop := call.loop).is_held:
                    loop.held.append(call)
                    continue
                if loop is not self.current:
                    self.current = loop
                    asyncio._set_running_loop(loop)
                self.now += STEP_S
                try:
                    call.context.run(call.callback, *call.arguments)
                except Exception as error:
                    loop.call_exception_handler({"message": "A callback has failed", "exception": error})

    def close(self):
        """End every task, of dead processes too, so that none is left for the garbage collector."""
        self.timers.clear()
        for loop in dict.fromkeys(task.get_loop() for task in self.tasks):
            loop.release()
        while self.tasks:
            for task in list(self.tasks):
                task.cancel()
            self.run_until(self.now + 0.1)
        self.timers.clear()
        self.ready.clear()
        asyncio._set_running_loop(None)


class Call:
    """Stands for asyncio's Handle and TimerHandle."""

    __slots__ = ("arguments", "at", "callback", "context", "is_input", "loop")

    def __init__(self, loop, callback, arguments, context, at=None):
        self.loop = loop
        self.callback = callback
        self.arguments = arguments
        self.context = copy_context() if context is None else context
        self.at = at
        self.is_input = False

    def cancel(self):
        self.callback = self.arguments = None

    def cancelled(self):
        return self.callback is None

    def when(self):
        return self.at


class Task(asyncio.Task):
    """A set of these has the same order in every run, which one hashed by address has not."""

    def __init__(self, work, number, **options):
        self.number = number
        super().__init__(work, **options)

    def __hash__(self):
        return self.number


class Loop(asyncio.AbstractEventLoop):
    """It has no sockets, so code that opens one fails."""

    def __init__(self, scheduler, process=None, booted_s=0.0):
        #: None for the world outside the servers.
        self.process = process
        #: Its process is frozen, or dead.
        self.is_held = False
        self.held = []
        self._scheduler = scheduler
        self._booted_s = booted_s

    def release(self, input_first=False):
        """What was under way goes on. Then come the waiting timers and input, in either order."""
        self.is_held = False
        self.held.sort(key=lambda call: (call.at is not None, call.is_input != input_first))
        self._scheduler.ready.extend(self.held)
        self.held = []

    def take_input(self, delay_s, callback, *arguments):
        self.call_later(delay_s, callback, *arguments).is_input = True

    def time(self):
        return self._scheduler.now + self._booted_s

    def call_soon(self, callback, *arguments, context=None):
        call = Call(self, callback, arguments, context)
        self._scheduler.ready.append(call)
        return call

    call_soon_threadsafe = call_soon

    def call_later(self, delay, callback, *arguments, context=None):
        return self.call_at(self.time() + delay, callback, *arguments, context=context)

    def call_at(self, when, callback, *arguments, context=None):
        scheduler, call = self._scheduler, Call(self, callback, arguments, context, when)
        heappush(scheduler.timers, (when - self._booted_s, next(scheduler.numbers), call))
        return call

    def create_future(self):
        return asyncio.Future(loop=self)

    def create_task(self, coro, **options):
        task = Task(coro, next(self._scheduler.numbers), loop=self, **options)
        self._scheduler.tasks[task] = None
        task.add_done_callback(self._scheduler.tasks.pop)
        return task

    def run_in_executor(self, executor, work, *arguments):
        """Inline, halfway through the time that it takes. A kill can fall on either side of it."""
        future, half_s = self.create_future(), self.process.thread_time_s() / 2

        def finish(setter, outcome):
            if not future.done():
                setter(outcome)

        def run():
            try:
                self.take_input(half_s, finish, future.set_result, work(*arguments))
            except Exception as error:
                self.take_input(half_s, finish, future.set_exception, error)

        self.take_input(half_s, run)
        return future

    def call_exception_handler(self, context):
        if self.process is None:
            raise context["exception"]
        # The garbage collector reports forgotten futures at no fixed time, perhaps in a later run.
        if "future" not in context or self._scheduler.timers:
            logger.error(context["message"], exc_info=context.get("exception"))

    def get_debug(self):
        return False

    def is_closed(self):
        return False

    def is_running(self):
        return True
