"""The scripts in data_gen/, and the readers behind them."""

import json
import runpy
import sys
from pathlib import Path

import h5py
import numpy as np
import pytest

from pabbo.errors import PabboError
from pabbo.problems.data import data_root
from pabbo.tasks.bank import Bank
from pabbo.tasks.hpob import SPLITS, read_hpob

SCRIPTS = Path(__file__).parents[2] / "data_gen"
TABLE = "session,gain,mode,score\nb,1,soft,2.5\nb,3,hard,7.5\na,2,soft,1\na,5,soft,1\na,4,hard,0\n"


@pytest.fixture
def generate(tmp_path, monkeypatch):
    """Run a script. The result is its bank, as sorted rows by task name, or its exit status."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(SCRIPTS)

    def run(command):
        script, *flags = command.split()
        Path("bank.h5").unlink(missing_ok=True)
        monkeypatch.setattr(sys, "argv", [script, "--out", "bank.h5", *flags])
        try:
            runpy.run_path(str(SCRIPTS / script), run_name="__main__")
        except SystemExit as exit:
            assert not Path("bank.h5").exists()
            return exit.code
        Bank("bank.h5").verify()
        with h5py.File("bank.h5") as file:
            return {
                name: sorted(group["rows"][start:stop].astype(float).round(4).tolist())
                for group in file.values()
                for name, (start, _, stop) in zip(
                    group["names"].asstr(), group["tasks"], strict=True
                )
            }

    return run


@pytest.fixture
def hpob(tmp_path, monkeypatch):
    """Every split of two spaces, in the folder that the official archive unpacks to."""
    folder = tmp_path / "hpob/hpob-data"
    folder.mkdir(parents=True)
    monkeypatch.setenv("PABBO_DATA", str(tmp_path))
    for index, name in enumerate(SPLITS.values()):
        flat = {"X": [[0.0], [0.5], [1.0]], "y": [0.9, 0.7, 0.9]}
        nested = {"X": [[0.0, 1.0], [1.0, 0.0]], "y": [[0.1], [0.2]]}
        spaces = {"7": {f"1{index}": flat, str(index): flat}, "8": {f"2{index}": nested}}
        (folder / name).write_text(json.dumps(spaces))
    return folder


def test_gp_prior(generate):
    bank = generate("gp_prior.py --tasks 70 --dimensions 3 --points 10")
    assert np.shape(list(bank.values())) == (70, 10, 4)
    assert len({str(rows) for rows in bank.values()}) == 70
    assert generate("gp_prior.py --tasks 0") == 2


def test_every_hpob_split_is_read(hpob):
    for index, split in enumerate(SPLITS):
        assert [task.name for task in read_hpob(hpob.parent, "7", split)] == [
            f"{index}",
            f"1{index}",
        ]
        assert read_hpob(hpob, "8", split)[0].utilities.tolist() == [0.1, 0.2]


def test_hpob_tasks_can_be_picked(generate, hpob, capsys):
    bank = generate("hpob.py --space 7 --tasks 10 --fill_below 0")
    assert bank == {"10": [[0, 1], [0.5, 0], [1, 1]]}
    assert set(generate("hpob.py --space 7,8 --split test --exclude 3 --fill_below 0")) == {
        "13",
        "23",
    }
    assert generate("hpob.py --space 7 --tasks 99") == 2
    assert "no task 99. It has 0, 10" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ('{"7": {"1": {"X": [[0', "truncated"),
        ('{"9": {}}', "no space '7'. It has 9"),
        ('{"7": {"1": {"X": [[0], [1]], "y": [1]}}}', "one y for each row"),
        ('{"7": {"1": {"X": [[0], [1]], "y": [1, NaN]}}}', "non-finite"),
        ('{"7": {"1": {"X": [[0], [2]], "y": [1, 0]}}}', "outside"),
    ],
)
def test_bad_hpob_files_are_refused(hpob, content, cause):
    (hpob / SPLITS["test"]).write_text(content)
    with pytest.raises(PabboError, match=cause):
        read_hpob(hpob, "7")


def test_the_real_hpob_test_split():
    if not (data_root() / "hpob").is_dir():
        pytest.skip("needs `pabbo data hpob`")
    tasks = read_hpob(data_root() / "hpob", "7609")
    assert {task.points.shape[1] for task in tasks} == {9}
    assert all(0 <= task.utilities.min() < task.utilities.max() <= 1 for task in tasks)


def test_a_table_of_values_or_ranks(generate):
    Path("past.csv").write_text(TABLE)
    command = "table.py --table past.csv --task session --fill_below 0"
    by_value = generate(f"{command} --value score")
    assert by_value == {"a": [[0.25, 0, 1], [0.75, 1, 0], [1, 0, 1]], "b": [[0, 0, 0], [0.5, 1, 1]]}
    assert generate(f"{command} --rank score")["b"] == [[0, 0, 1], [0.5, 1, 0]]
    Path("past.csv").write_text(TABLE.replace(",", ";").replace(".", ","), encoding="utf-16")
    assert generate(f"{command} --value Score") == by_value


def test_a_table_is_encoded_as_a_study_of_its_space(generate):
    Path("past.csv").write_text(TABLE)
    Path("space.yaml").write_text("mode: {options: [Hard, Soft]}\ngain: {low: 0, high: 10}")
    command = "table.py --table past.csv --task session --value score --fill_below 0"
    assert generate(f"{command} --space space.yaml")["b"] == [[0, 0.3, 1], [1, 0.1, 0]]


@pytest.mark.parametrize(
    ("row", "flags", "cause"),
    [
        ("a,1,soft,nan", "--value score", "line 7"),
        ("a,,soft,1", "--value score", "line 7"),
        (",1,soft,1", "--value score", "line 7: 'session' is empty"),
        ("c,1,soft,1", "--value score", "'c' has one distinct point"),
        ("a,11,soft,1", "--value score --space space.yaml", "line 7"),
        ("", "--value merit", "no column 'merit'"),
        ("", "", "--value or with --rank"),
    ],
)
def test_bad_tables_are_refused(generate, capsys, row, flags, cause):
    Path("past.csv").write_text(f"{TABLE}{row}\na,3,hard,1\n")
    Path("space.yaml").write_text("gain: {low: 0, high: 10}")
    assert generate(f"table.py --table past.csv --task session --fill_below 0 {flags}") == 2
    assert cause in capsys.readouterr().err
