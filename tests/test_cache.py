import numpy as np

from squirmers._util.cache import Cache, sweeping


def test_a_sweep_keeps_a_cache_within_its_smaller_budget():
    cache = Cache(10_000, sweep_bytes=3_000)
    with sweeping():
        for key in range(5):
            cache.get(key, lambda: np.zeros(100))
    assert len(cache.values()) == 3
    for key in range(5, 10):
        cache.get(key, lambda: np.zeros(100))
    assert len(cache.values()) == 8


def test_a_sweep_drops_what_it_has_used_most_but_keeps_the_newest():
    cache = Cache(10_000, sweep_bytes=3_000)
    with sweeping():
        for key in (0, 1, 1, 1, 2, 2, 2, 2, 3):
            cache.get(key, lambda key=key: np.full(100, key))
    assert [value[0] for value in cache.values()] == [0, 2, 3]
