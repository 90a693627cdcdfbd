import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from panel.combining import Combiner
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
        eventually(lambda: sorted(combiner._latest["a"].items) == sorted(items))
        return futures

    with ThreadPoolExecutor(8) as pool:
        pool.submit(combiner, "a", 0)
        eventually(lambda: groups)
        yield combiner, groups, meanwhile, go.set
        go.set()
    assert not combiner._latest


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
