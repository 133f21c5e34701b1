import threading
from concurrent.futures import ThreadPoolExecutor

import pytest
from threadpoolctl import threadpool_limits

from srgm_ml import forecaster, load


def in_a_new_thread(function):
    with ThreadPoolExecutor(1) as pool:
        return pool.submit(function).result()


@pytest.fixture
def torch():
    import torch

    before = torch.get_num_threads()
    torch.set_num_threads(3)
    yield torch
    torch.set_num_threads(before)


def fit():
    return forecaster("mlp", epochs=5).fit(load("tandem-2")).predict([25]).point[0]


def test_threads_that_overlap_each_get_one_and_leave_the_rest_alone(torch):
    from srgm_ml.models.threads import one_thread

    inside, done = threading.Event(), threading.Event()

    def second():
        with one_thread():
            inside.set()
            done.wait(60)
            during = torch.get_num_threads()
        return during, torch.get_num_threads()

    with ThreadPoolExecutor(1) as pool:
        with one_thread():
            later = pool.submit(second)
            inside.wait(60)
            counts = torch.get_num_threads(), in_a_new_thread(torch.get_num_threads)
        done.set()
    assert (counts, later.result()) == ((1, 3), (1, 3))
    assert torch.get_num_threads() == in_a_new_thread(torch.get_num_threads) == 3


def test_fits_in_a_pool_or_under_a_limit_leave_torch_as_it_was(torch):
    with ThreadPoolExecutor(4) as pool:
        points = {future.result() for future in [pool.submit(fit) for _ in range(8)]}
    with threadpool_limits(1):
        assert points == {fit()}
    assert torch.get_num_threads() == in_a_new_thread(torch.get_num_threads) == 3
