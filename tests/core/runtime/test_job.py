import threading

import pytest

from bioseq_cli.core.runtime.job import Job


def test_results_keep_the_order_of_the_pieces():
    second_done = threading.Event()

    def work(piece):
        if piece == 0:
            assert second_done.wait(10)
        second_done.set()
        return piece

    assert list(Job(3).map(work, range(50))) == list(range(50))


@pytest.mark.parametrize("threads", [1, 4])
def test_only_a_few_pieces_are_read_ahead(threads):
    pieces = iter(range(1000))
    assert next(Job(threads).map(str, pieces)) == "0"
    assert next(pieces) <= 2 * threads + 1


def test_an_error_arrives_in_its_turn():
    results = Job(2).map(lambda piece: 1 // (3 - piece), range(9))
    assert [next(results) for _ in range(3)] == [0, 0, 1]
    with pytest.raises(ZeroDivisionError):
        next(results)


def test_a_map_inside_a_map_does_not_deadlock():
    job = Job(2)
    assert list(job.map(lambda n: sum(job.map(abs, range(n))), [4, 5, 6])) == [6, 10, 15]
