"""Worker processes under stand-ins for what Windows does differently."""

import errno
import queue
import shutil
import tempfile

import numpy as np
import pytest

from vagus._execute import pool, sharing
from vagus._execute.relay import relay, release


@pytest.fixture
def workers():
    yield (workers := pool.Pool(1))
    workers.close()


def test_a_pipe_that_breaks_with_einval_costs_only_a_second_try(workers, monkeypatch):
    faults, send = [OSError(errno.EINVAL, "Invalid argument")], pool.send

    def sending(pipe, message):
        if faults:
            raise faults.pop()
        send(pipe, message)

    monkeypatch.setattr(pool, "send", sending)
    assert list(workers.map(lambda task, shared: task + shared, [1], 2)) == [(0, 3)]
    assert not faults


def test_no_wait_for_a_result_is_endless(workers, monkeypatch):
    class Impatient(queue.SimpleQueue):
        def get(self, block=True, timeout=None):
            assert timeout and timeout < 1
            return super().get(block, timeout)

    monkeypatch.setattr(queue, "SimpleQueue", Impatient)
    assert list(workers.map(lambda task, shared: task, ["a"], None)) == [(0, "a")]


@pytest.mark.parametrize("remote", [False, True])
def test_files_that_a_worker_still_maps_are_deleted_once_it_stops(
    workers, monkeypatch, tmp_path, remote
):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    large = np.ones(sharing._LARGE_BYTES // 4)

    def size(task, shared):
        return len(shared)

    with monkeypatch.context() as windows:
        windows.setattr(shutil, "rmtree", lambda *_, **__: None)
        for batch in "ab":
            if remote:
                assert relay("run", batch, size, None, 0, large) == len(large)
            else:
                assert list(workers.map(size, [0], large)) == [(0, len(large))]
    assert len(list(tmp_path.glob("*/*.npy"))) == 2
    release("run") if remote else workers.close()
    assert not list(tmp_path.iterdir())
