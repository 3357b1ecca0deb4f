"""What goes to and from a worker arrives whole, through shared memory or without it."""

import multiprocessing
import pickle

import numpy as np
import pytest

from varcli.engine.execution import parcels
from varcli.engine.execution.parcels import Parcel, shared_slots


@pytest.fixture(autouse=True)
def two_small_slots(monkeypatch):
    monkeypatch.setattr(parcels, "_SLOT_BYTES", 100_000)
    with shared_slots(multiprocessing, 2):
        yield


def sent(size, value=1.0):
    return pickle.dumps(Parcel(np.full(size, value)))


def test_the_pipe_takes_over_while_every_slot_is_full():
    for _ in range(2):
        messages = [sent(10_000, value) for value in (1.0, 2.0, 3.0)]
        assert [len(message) < 200 for message in messages] == [True, True, False]
        arrays = list(map(pickle.loads, messages))
        assert [set(array) for array in arrays] == [{1}, {2}, {3}]


def test_what_has_arrived_does_not_change_when_its_slot_is_used_again():
    first = pickle.loads(sent(10_000))
    sent(10_000, 2.0)
    assert set(first) == {1}
    assert first.flags.writeable


def test_what_is_too_large_or_cannot_be_pickled_holds_no_slot():
    assert len(pickle.loads(sent(20_000))) == 20_000
    with pytest.raises(TypeError, match="generator"):
        pickle.dumps(Parcel(x for x in ()))
    assert max(len(sent(10_000)), len(sent(10_000))) < 200
