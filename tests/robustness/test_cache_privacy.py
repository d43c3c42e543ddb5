"""The cache holds machine code, so it is used only if it is private. It stays within its size."""

import os
import stat
import sys
import time

import pytest

from llpdsl import store

posix_only = pytest.mark.skipif(sys.platform == "win32", reason="Windows has access lists in place of modes")


def name(number):
    return f"{number:040x}.o"


@pytest.fixture
def cache(tmp_path, monkeypatch):
    folder = tmp_path / "cache"
    monkeypatch.setenv("LLPDSL_CACHE", str(folder))
    store.write(name(0), b"code")
    assert store.read(name(0)) == b"code"
    return folder


def assert_unused(cache, caplog, reason):
    assert store.read(name(0)) is None
    store.write(name(1), b"more")
    assert os.listdir(cache) == [name(0)]
    [note] = caplog.messages
    assert str(cache) in note and reason in note and "LLPDSL_CACHE" in note


@posix_only
def test_it_is_created_private_whatever_the_umask(tmp_path, monkeypatch):
    monkeypatch.setenv("LLPDSL_CACHE", str(tmp_path / "cache"))
    before = os.umask(0)
    try:
        store.write(name(0), b"code")
    finally:
        os.umask(before)
    assert [stat.S_IMODE(path.stat().st_mode) for path in sorted(tmp_path.rglob("*"))] == [0o700, 0o600]


@posix_only
@pytest.mark.parametrize("mode", [0o770, 0o707, 0o1777])
def test_a_folder_that_others_can_write_to_is_neither_read_nor_written(cache, caplog, mode):
    cache.chmod(mode)
    assert_unused(cache, caplog, "other users can write to it")


@posix_only
def test_a_folder_of_another_user_is_neither_read_nor_written(cache, caplog, monkeypatch):
    monkeypatch.setattr(os, "geteuid", lambda: cache.stat().st_uid + 1)
    assert_unused(cache, caplog, "another user owns it")


@posix_only
def test_a_folder_that_others_can_only_read_is_used(cache, caplog):
    cache.chmod(0o755)
    assert store.read(name(0)) == b"code"
    assert not caplog.messages


@posix_only
def test_an_entry_that_others_can_write_to_is_replaced(cache):
    (cache / name(0)).chmod(0o666)
    assert store.read(name(0)) is None
    store.write(name(0), b"new")
    assert store.read(name(0)) == b"new"


def age(path, days):
    os.utime(path, (time.time() - 86400 * days,) * 2)


def test_the_entries_used_longest_ago_make_room(cache, monkeypatch):
    monkeypatch.setattr(store, "MOST_BYTES", 200_000)
    monkeypatch.setattr(store, "_room", {})
    mine, abandoned = cache / "thesis.o", cache / f"{name(0)}.x1_y.partial"
    for path in (mine, abandoned):
        path.write_bytes(b"old")
        age(path, 1000)
    age(cache / name(0), 999)
    assert store.read(name(0)) == b"code"
    for number in range(1, 100):
        store.write(name(number), bytes(8000))
        age(cache / name(number), 100 - number)
        assert sum(path.stat().st_size for path in cache.iterdir()) <= store.MOST_BYTES
    kept = [number for number in range(100) if (cache / name(number)).exists()]
    assert len(kept) >= 15 and kept == [0, *range(101 - len(kept), 100)]
    assert mine.exists() and not abandoned.exists()


def test_without_a_home_folder_nothing_is_kept(monkeypatch, caplog):
    def homeless(_):
        raise RuntimeError("could not determine the home directory")

    monkeypatch.delenv("LLPDSL_CACHE", raising=False)
    monkeypatch.setattr(store.platformdirs, "user_cache_dir", homeless)
    store.write(name(0), b"code")
    assert store.read(name(0)) is None
    [note] = caplog.messages
    assert "no home folder" in note and "LLPDSL_CACHE" in note


def test_a_tilde_is_the_home_folder_and_a_file_gets_a_note(tmp_path, monkeypatch, caplog):
    for variable in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(variable, str(tmp_path))
    monkeypatch.setenv("LLPDSL_CACHE", "~/kernels")
    store.write(name(0), b"code")
    monkeypatch.setenv("LLPDSL_CACHE", str(tmp_path / "kernels" / name(0)))
    store.write(name(1), b"more")
    [note] = caplog.messages
    assert "it is no folder" in note and os.listdir(tmp_path / "kernels") == [name(0)]
