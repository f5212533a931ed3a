"""Idle threads fill the table ahead of a swimmer, and nothing else shows that they did."""

import signal
import threading
import time

import numpy as np
import pytest

import squirmers as sq

MEDIUM = sq.PorousMedium.square(obstacle_radius=2.0, spacing=8.0, cells=4)


class Waves(sq.ResponseSolver):
    """A swimmer's speed varies along x. It tells `_listener` of each y that is asked for."""

    traits = sq.Traits(thread_safe=True, identity="1")

    def __init__(self, listener):
        self.medium, self._listener = MEDIUM, listener

    def response(self, swimmer, states, groups):
        self._listener(states[0, 1] % 32.0)
        slip = np.zeros((len(states), 3, 2 * len(swimmer.modes)))
        slip[:, 0, 0] = slip[:, 1, 1] = 0.5 + 0.05 * np.sin(np.pi * states[:, 0] / 16.0)
        return {"slip": slip}


class OneThreadWaves(Waves):
    traits = sq.Traits(identity="1")


def swim(source, workers):
    """Swim along the lane at y = 8.5, whose tiles lie between y = 8 and y = 16."""
    table = sq.TabulatedStokesSolver(source, 1e-3)
    return sq.simulate(table, sq.Squirmer(), (0.0, 8.5), 0.0, 12.0, workers=workers), table.size


def slowly(y):
    time.sleep(1e-4)


def test_idle_threads_fill_more_of_the_table_and_change_no_result():
    (alone, needed), (helped, filled) = (swim(Waves(slowly), workers) for workers in (1, 4))
    assert helped.identical(alone)
    assert filled > needed


def test_a_source_that_is_not_thread_safe_gets_no_help():
    threads = set()
    swim(OneThreadWaves(lambda y: threads.add(threading.current_thread())), 4)
    assert threads == {threading.current_thread()}


def test_an_error_where_no_swimmer_goes_does_not_surface():
    refused = []

    def only_in_the_lane(y):
        slowly(y)
        if not 7.99 < y < 16.01:
            refused.append(y)
            raise ValueError("out of the lane")

    assert swim(Waves(only_in_the_lane), 4)[0].identical(swim(Waves(slowly), 1)[0])
    assert refused


def test_ctrl_c_stops_the_idle_threads_too(request):
    # A process that was started in the background ignores the signal.
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    request.addfinalizer(lambda: signal.signal(signal.SIGINT, before))
    threads = set()

    def interrupting(y):
        slowly(y)
        if len(threads) < 3:
            with lock:
                is_third = len(threads) == 2 and threading.current_thread() not in threads
                threads.add(threading.current_thread())
            if is_third:
                signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)

    lock = threading.Lock()
    with pytest.raises(KeyboardInterrupt):
        swim(Waves(interrupting), 4)
    for thread in threads - {threading.main_thread()}:
        thread.join(10.0)
        assert not thread.is_alive()
