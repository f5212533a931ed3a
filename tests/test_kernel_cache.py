"""Whatever happens to the cache of compiled code, a kernel gives the right value."""

import errno
import os
import shutil

import numba
import pytest

from squirmers._util.compile import kernel

DAMAGE = {
    "empty": lambda data: b"",
    "cut": lambda data: data[: len(data) // 2],
    "garbage": lambda data: bytes(reversed(data)),
    "one bit": lambda data: data[:-60] + bytes([data[-60] ^ 1]) + data[-59:],
}


def new_kernel():
    """Return a kernel as a new process would find it, with nothing in memory."""

    def doubled(number):
        return 2 * number

    return kernel(doubled)


def is_loaded_from_disk():
    doubled = new_kernel()
    assert doubled(1.25) == 2.5
    return bool(doubled.stats.cache_hits)


@pytest.fixture(autouse=True)
def cache(tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "cache"))
    assert not is_loaded_from_disk()
    return tmp_path / "cache"


def fill_disk(monkeypatch, suffix):
    def replace(source, target, original=os.replace):
        if str(target).endswith(suffix):
            raise OSError(errno.ENOSPC, "No space left on device")
        original(source, target)

    monkeypatch.setattr(os, "replace", replace)


@pytest.mark.parametrize("damage", DAMAGE.values(), ids=DAMAGE)
@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
def test_damaged_file_is_compiled_again_and_replaced(damage, suffix, cache):
    (path,) = cache.rglob(f"*.{suffix}")
    path.write_bytes(damage(path.read_bytes()))
    assert not is_loaded_from_disk()
    assert is_loaded_from_disk()


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
def test_full_disk_only_keeps_code_from_being_stored(suffix, cache, monkeypatch):
    shutil.rmtree(cache)
    fill_disk(monkeypatch, suffix)
    assert not is_loaded_from_disk()
    assert not is_loaded_from_disk()


def test_folder_that_becomes_unusable_is_done_without(cache):
    doubled = new_kernel()
    shutil.rmtree(cache)
    cache.touch()
    assert doubled(1.25) == 2.5


def test_failed_write_does_not_leave_code_for_other_types_in_its_place(cache, monkeypatch):
    next(cache.rglob("*.nbi")).unlink()
    fill_disk(monkeypatch, "nbc")
    for _ in range(2):
        assert new_kernel()(2**60 + 1) == 2**61 + 2
