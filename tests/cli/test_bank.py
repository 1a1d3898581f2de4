"""`pabbo bank`. Its readers of tables and HPO-B are tested through data_gen/."""

from itertools import combinations

import h5py
import numpy as np
import pytest

from pabbo import Float, Items, PabboError, Study
from pabbo.cli.bank import main
from pabbo.tasks.bank import Bank

SPACE = {"gain": Float(0, 10), "bass": Float(0, 1)}
OPTIONS = [{"gain": gain, "bass": 0.5} for gain in (1.0, 4.0, 6.0, 9.0)]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def answered(path, answer, space=SPACE, options=OPTIONS):
    """A study in which the earlier ("a") or the later ("b") of any two options wins."""
    study = Study(space, "random", path=path)
    for a, b in combinations(options, 2):
        study.add(a, b, answer)


def written(flags):
    """Each task's rows, from its worst option to its best."""
    main(f"table --out bank.h5 --fill_below 0 {flags}".split())
    with h5py.File("bank.h5") as file:
        return {
            name: np.array(sorted(group["rows"][start:stop], key=lambda row: row[-1]))
            for group in file.values()
            for name, (start, _, stop) in zip(group["names"].asstr(), group["tasks"], strict=True)
        }


def test_a_missing_bank_names_the_command_that_writes_one():
    with pytest.raises(PabboError, match="`pabbo bank`"):
        Bank("gp.h5")
    main(["gp", "--out", "gp.h5", "--tasks", "3", "--dimensions", "4", "--points", "8"])
    assert (Bank("gp.h5").dimensions, Bank("gp.h5").counts) == ([4], [3])


def test_studies_become_tasks_in_one_encoding_and_stay_unchanged(tmp_path, capsys):
    answered("loud.db", "b")
    answered("quiet.db", "a", dict(reversed(SPACE.items())))
    answered("tied.db", "tie")
    Study(SPACE, path="empty.db")
    before = (tmp_path / "loud.db").read_bytes()
    bank = written("--studies loud.db quiet.db tied.db empty.db")
    assert set(bank) == {"loud", "quiet"}
    np.testing.assert_allclose(bank["loud"][:, 0], [0.1, 0.4, 0.6, 0.9])
    np.testing.assert_allclose(bank["quiet"][:, 0], [0.9, 0.6, 0.4, 0.1])
    assert capsys.readouterr().err.count("Left out") == 2
    assert (tmp_path / "loud.db").read_bytes() == before


def test_a_space_file_encodes_studies_of_other_bounds_alike(tmp_path):
    answered("narrow.db", "b")
    answered("wide.db", "b", SPACE | {"gain": Float(0, 50)})
    (tmp_path / "space.yaml").write_text("gain: {low: 0, high: 20}\nbass: {low: 0, high: 1}")
    for rows in written("--studies narrow.db wide.db --space space.yaml").values():
        np.testing.assert_allclose(rows[[0, -1], 0], [0.05, 0.45])


def test_only_the_compared_items_of_a_table_are_taken(capsys):
    answered("items.db", "b", Items([{"id": n, "size": n} for n in range(11)], "id"), [2, 5, 8])
    answered("loud.db", "b")
    np.testing.assert_allclose(
        written("--studies items.db loud.db")["items"][:, 0], [0.2, 0.5, 0.8]
    )
    assert "2 different spaces" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("", "either --table or --studies"),
        ("--table loud.db", "as --studies"),
        ("--studies loud.db --value score", "--table only"),
        ("--studies loud.db missing.db", "no study at"),
        ("--studies loud.db space.yaml", "not a study"),
        ("--studies loud.db --space space.yaml", "loud.db: .*bass"),
        ("--studies loud.db --sede 1", "--sede"),
    ],
)
def test_mistakes_are_named_and_leave_no_bank(tmp_path, flags, cause):
    answered("loud.db", "b")
    (tmp_path / "space.yaml").write_text("gain: {low: 0, high: 20}")
    with pytest.raises(PabboError, match=cause):
        written(flags)
    assert not (tmp_path / "bank.h5").exists()
