"""Whatever state the cache is in, a process gets the right answer, and leaves the cache usable."""

import shutil
import signal

import pytest
from child_processes import printed, started

SOLVE = """
from llpdsl.native.routine import had_to_compile
print(makespan(), "compiled" if had_to_compile() else "cached")
"""
COMPILED, CACHED = ["7", "compiled"], ["7", "cached"]


@pytest.fixture(scope="module")
def raced(tmp_path_factory):
    """A cache that two processes filled at once, and their answers."""
    folder = tmp_path_factory.mktemp("raced")
    return folder, [printed(process)[0] for process in [started(SOLVE, folder) for _ in range(2)]]


@pytest.fixture
def cache(raced, tmp_path):
    return shutil.copytree(raced[0], tmp_path / "cache")


def largest_last(cache):
    return sorted(cache.glob("*.o"), key=lambda path: path.stat().st_size)


def test_two_processes_compile_at_once(raced):
    folder, answers = raced
    assert answers == ["7", "7"]
    assert not list(folder.glob("*.partial"))
    assert printed(started(SOLVE, folder)) == CACHED


def test_damaged_entries_are_rebuilt(cache):
    damages = [
        lambda content: b"",
        lambda content: content[: len(content) // 2],
        lambda content: content[:-40] + bytes([content[-40] ^ 1]) + content[-39:],
    ]
    for number, path in enumerate(sorted(cache.iterdir())):
        path.write_bytes(damages[number % len(damages)](path.read_bytes()))
    assert printed(started(SOLVE, cache)) == COMPILED
    assert printed(started(SOLVE, cache)) == CACHED


def test_a_whole_entry_under_the_name_of_another_is_not_used(cache):
    one, other, *_ = largest_last(cache)
    shutil.copy(other, one)
    assert printed(started(SOLVE, cache)) == COMPILED


def test_entries_from_another_version_are_not_used(cache):
    before = set(cache.glob("*.o"))
    assert printed(started("import llvmlite\nllvmlite.__version__ += '.post1'" + SOLVE, cache)) == COMPILED
    assert len(set(cache.glob("*.o")) - before) == len(before)


def test_a_read_only_cache_serves_what_it_has(cache):
    largest_last(cache)[0].unlink()
    cache.chmod(0o500)
    try:
        assert printed(started(SOLVE, cache)) == COMPILED
    finally:
        cache.chmod(0o700)


def test_a_folder_in_place_of_an_entry(cache):
    entry = largest_last(cache)[0]
    entry.unlink()
    entry.mkdir()
    assert printed(started(SOLVE, cache)) == COMPILED
    assert not list(cache.glob("*.partial"))


def test_a_file_in_place_of_the_cache(tmp_path):
    (tmp_path / "cache").write_text("mine")
    assert printed(started(SOLVE, tmp_path / "cache")) == COMPILED
    assert (tmp_path / "cache").read_text() == "mine"


def limited_to_small_files(on_excess):
    return f"""
import resource, signal, sys
sys.dont_write_bytecode = True
signal.signal(signal.SIGXFSZ, signal.{on_excess})
resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100))
"""


def test_a_write_that_fails_half_way_leaves_nothing(cache):
    largest_last(cache)[0].unlink()
    before = set(cache.iterdir())
    assert printed(started(limited_to_small_files("SIG_IGN") + SOLVE, cache)) == COMPILED
    assert set(cache.iterdir()) == before


def test_a_process_killed_while_it_writes(cache):
    entry = largest_last(cache)[0]
    entry.unlink()
    printed(started(limited_to_small_files("SIG_DFL") + SOLVE, cache), status=-signal.SIGXFSZ)
    assert [path.stat().st_size for path in cache.glob("*.partial")] == [100]
    assert not entry.exists()
    assert printed(started(SOLVE, cache)) == COMPILED
    assert entry.exists()
