"""Lists within cells: a whole column is split at once where that gives the same as cell by cell."""

import itertools
import random

import pytest

import llpdsl
from llpdsl.data.tables.cell_lists import items_in, items_in_column


def test_a_column_splits_as_its_cells_do():
    rng, is_member = random.Random(0), {"a", "b", "a b", "(c)"}.__contains__
    pieces = ["a", "b", "a b", "c", " ", ";", ",", "|", "\n", "(", ")", "[", "]", "'"]
    for _ in range(300):
        usable = rng.sample(pieces, 5)
        cells = ["".join(rng.choices(usable, k=rng.randrange(6))).strip() for _ in range(rng.randrange(8))]
        offsets, items = items_in_column(cells, is_member)
        found = [items[first:last] for first, last in itertools.pairwise(offsets)]
        assert found == [items_in(cell, is_member) if cell else [] for cell in cells], cells


@pytest.mark.parametrize("cell", ["Lee, Ann", "Lee, Ann; Roy"])
def test_a_name_with_a_separator_from_another_file_stays_whole(tmp_path, cell):
    (tmp_path / "men.csv").write_text(f'Man,mpref\nAl,"{cell}"\n')
    (tmp_path / "women.csv").write_text('Woman,wpref\n"Lee, Ann",Al\nRoy,Al\n')
    problem = llpdsl.load("stable_marriage").bind(tmp_path / "men.csv", tmp_path / "women.csv")
    assert problem.solve(engine="reference").value("wife", "Al") == "Lee, Ann"
