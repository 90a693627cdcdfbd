import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from panel.combining import MOST_KEYS, Combiner
from tests.plain import eventually


@pytest.fixture
def held():
    """A combiner that doubles numbers, and stays on the first until it is let go."""
    groups, go = [], threading.Event()

    def double(items):
        groups.append(sorted(items))
        if items == [0]:
            assert go.wait(20)
        return [2 * item if item >= 0 else 1 / 0 for item in items]

    combiner = Combiner(double)

    def meanwhile(*items):
        """Returns their futures once they have all joined."""
        futures = [pool.submit(combiner, "a", item) for item in items]
        eventually(lambda: sorted(getattr(combiner._gathering.get("a"), "items", ())) == sorted(items))
        return futures

    with ThreadPoolExecutor(8) as pool:
        pool.submit(combiner, "a", 0)
        eventually(lambda: groups)
        yield combiner, groups, meanwhile, go.set
        go.set()
    assert not combiner._running


def test_those_who_come_during_one_group_are_the_next_and_each_gets_its_own_result(held):
    combiner, groups, meanwhile, let_go = held
    futures = meanwhile(1, 2, 3)
    assert combiner("another key", 7) == 14
    let_go()
    assert [each.result() for each in futures] == [2, 4, 6]
    assert groups == [[0], [7], [1, 2, 3]]


def test_a_fault_reaches_its_whole_group_and_no_other(held):
    combiner, _, meanwhile, let_go = held
    futures = meanwhile(1, -1)
    let_go()
    assert [type(each.exception()) for each in futures] == [ZeroDivisionError] * 2
    assert combiner("a", 4) == 8


def test_a_lone_caller_never_waits_and_a_crowd_is_waited_for(held, monkeypatch):
    combiner, groups, meanwhile, let_go = held
    monkeypatch.setattr("panel.combining.LONGEST_WAIT", 20)
    with ThreadPoolExecutor(1) as pool:
        assert [pool.submit(combiner, "alone", item).result(10) for item in (5, 6)] == [10, 12]
    (future,) = meanwhile(1)
    let_go()
    eventually(lambda: not combiner._running)
    assert (combiner("a", 2), future.result()) == (4, 2)
    assert groups[-1] == [1, 2]


def test_keys_that_never_come_back_are_forgotten():
    combiner = Combiner(list)
    assert [combiner(key, key) for key in range(2 * MOST_KEYS)] == list(range(2 * MOST_KEYS))
    assert len(combiner._gathering) <= MOST_KEYS
