"""A report's charts, drawn by two processes."""

import contextlib
import functools
import os
import signal
import time

import psutil
import pytest

from thermoforge.report import second_core

pytestmark = pytest.mark.skipif(not second_core._can_fork(), reason="it needs two cores")
COUNT = 6


def texts(job):
    with second_core.allowed():
        return second_core.texts_of([functools.partial(job, n) for n in range(COUNT)])


def test_the_copy_draws_from_the_end_and_the_order_is_kept(tmp_path):
    here = os.getpid()

    def job(number):
        (tmp_path / str(number)).touch()
        for _ in range(3000 if number == 0 else 0):  # until the copy is past the last two
            if (tmp_path / str(COUNT - 3)).exists():
                break
            time.sleep(0.01)
        return f"{number} °C\r\n{os.getpid() == here}"

    found = [text.split(" °C\r\n") for text in texts(job)]
    assert [int(number) for number, _ in found] == list(range(COUNT))
    assert [found[n][1] for n in (0, -2, -1)] == ["True", "False", "False"]


@pytest.mark.parametrize("mishap", [lambda: 1 / 0, lambda: time.sleep(600)], ids=["fails", "hangs"])
def test_a_copy_that_comes_to_grief_loses_nothing_and_is_not_left_behind(mishap):
    here, before = os.getpid(), psutil.Process().children()
    assert texts(lambda n: str(n) if os.getpid() == here else mishap()) == [*"012345"]
    assert set(psutil.Process().children()) <= set(before)


def test_an_interruption_during_the_fork_is_not_lost(monkeypatch):
    fork, before = os.fork, psutil.Process().children()

    def interrupted():
        with contextlib.suppress(KeyboardInterrupt):  # as Python's own hooks do
            signal.raise_signal(signal.SIGINT)
        return fork()

    monkeypatch.setattr(os, "fork", interrupted)
    with pytest.raises(KeyboardInterrupt):
        texts(str)
    assert set(psutil.Process().children()) <= set(before)


def test_a_users_own_program_is_not_forked(monkeypatch):
    monkeypatch.delattr(os, "fork")
    assert second_core.texts_of([str] * COUNT) == [""] * COUNT
