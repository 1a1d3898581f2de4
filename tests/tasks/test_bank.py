import pickle
import shutil
import tracemalloc
from pathlib import Path

import h5py
import numpy as np
import pytest
import torch

from pabbo.errors import PabboError
from pabbo.tasks.bank import Bank, BankTask, write_bank
from pabbo.tasks.finite import FiniteTask
from pabbo.tasks.halves import split_task
from pabbo.tasks.stream import seeded

FIXTURE = Path(__file__).parents[1] / "fixtures/bank-v1.h5"


def task(label, rows, dimensions=2):
    """Its utilities are `label` in the query part and `-label` in the prediction part."""
    query, prediction = np.random.default_rng(label).random((2, rows, dimensions + 1))
    query[:, -1], prediction[:, -1] = label, -label
    return BankTask(f"tâche {label}", query, prediction)


def test_draws_keep_the_parts_apart_and_repeat_rows_only_when_they_must(tmp_path):
    write_bank(tmp_path / "bank.h5", [task(1, 3), task(2, 500), task(3, 12, 4)], "test")
    bank, seen = Bank(tmp_path / "bank.h5", points=20), set()
    for index in range(10):
        tasks = bank.draw(6, seeded("test", index))
        query, prediction = tasks.utilities.chunk(2, dim=1)
        assert (query == tasks.best[:, None]).all() and (prediction == -query).all()
        for label, points in zip(tasks.best.tolist(), tasks.points, strict=True):
            seen.add((label, points.shape[1], len(points.unique(dim=0))))
    assert seen == {(1, 2, 6), (2, 2, 20), (3, 4, 20)}


def test_a_bank_of_format_1_opens_and_can_go_to_a_worker():
    bank = Bank(FIXTURE)
    assert (bank.dimensions, bank.counts, len(bank.verify())) == ([2], [3], 64)
    drawn = bank.draw(2, seeded("test"))
    assert torch.equal(
        pickle.loads(pickle.dumps(bank)).draw(2, seeded("test")).points, drawn.points
    )


def test_memory_stays_flat_as_a_bank_grows_tenfold(tmp_path):
    peaks = []
    for count in (70, 700):
        write_bank(tmp_path / f"{count}.h5", [task(1, 500)] * count, "test")
        tracemalloc.start()
        bank = Bank(tmp_path / f"{count}.h5")
        bank.verify()
        bank.draw(8, seeded("test"))
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.2 * peaks[0]


@pytest.mark.parametrize(
    ("name", "index", "value", "cause"),
    [
        ("2/rows", (5, 2), np.nan, "non-finite"),
        ("2/rows", (5, 0), 1.5, "outside the unit cube"),
        ("2/tasks", (2, 2), 10**6, "outside its rows"),
    ],
)
def test_bad_content_is_refused(tmp_path, name, index, value, cause):
    with h5py.File(shutil.copy(FIXTURE, tmp_path / "bank.h5"), "r+") as file:
        file[name][index] = value
    with pytest.raises(PabboError, match=cause):
        Bank(tmp_path / "bank.h5").verify()


def test_a_truncated_file_or_one_flipped_bit_is_refused(tmp_path):
    with h5py.File(FIXTURE) as file:
        offset = file["2/rows"].id.get_chunk_info(0).byte_offset
    whole = FIXTURE.read_bytes()
    flipped = bytearray(whole)
    flipped[offset] ^= 1
    for content in (b"", b"task,x\n", whole[: len(whole) // 2], flipped):
        (tmp_path / "bank.h5").write_bytes(content)
        with pytest.raises(PabboError, match="unreadable"):
            Bank(tmp_path / "bank.h5").verify()


def test_a_failed_write_leaves_nothing_and_an_old_bank_is_kept(tmp_path):
    bad = task(2, 3)
    bad.query[0, -1] = np.inf
    with pytest.raises(PabboError, match="'tâche 2' has non-finite"):
        write_bank(tmp_path / "bank.h5", [task(1, 3), bad], "test")
    assert not list(tmp_path.iterdir())
    with pytest.raises(PabboError, match="exists already"):
        write_bank(shutil.copy(FIXTURE, tmp_path), [task(1, 3)], "test")


def test_halves_share_no_point_and_keep_ties():
    points = np.tile(np.linspace(0, 1, 20), 3)[:, None]  # each evaluated three times
    _, query, prediction = split_task(FiniteTask("a", points, 0.1 + (points[:, 0] > 0.8)), 8, 0)
    assert len(query) == len(prediction) == 10 and not {*query[:, 0]} & {*prediction[:, 0]}
    assert {*query[:, 1], *prediction[:, 1]} == {0.0, 1.0}


def test_a_small_task_is_filled_from_a_gp_that_follows_it():
    points = np.column_stack([np.linspace(0, 1, 15), np.arange(15) % 2])
    small, before = FiniteTask("a", points, 7 * points[:, 0]), torch.get_rng_state()
    _, query, prediction = split_task(small, 100, 0)
    assert (len(query), len(prediction)) == (15, 50)
    np.testing.assert_allclose(prediction[:, 2], prediction[:, 0], atol=0.06)
    assert {*prediction[:, 1]} == {0.0, 1.0}
    assert np.array_equal(split_task(small, 100, 0).prediction, prediction)
    assert torch.equal(torch.get_rng_state(), before)
