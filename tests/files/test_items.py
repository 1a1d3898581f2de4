import csv
import io
import json
import subprocess
import sys
import zipfile
from datetime import date

import numpy as np
import openpyxl
import pandas as pd
import pytest

from pabbo import Choice, Items, PabboError
from pabbo.cli import main
from pabbo.cli.ask import build_parser, given_space
from pabbo.files.amounts import read_amounts
from pabbo.space import read_table, restore_space

pytestmark = pytest.mark.filterwarnings("error")


def column(cells, tmp_path, separator=",", **options):
    with (tmp_path / "items.csv").open("w", newline="", encoding="utf-8") as file:
        rows = [[f"n{n}", cell] for n, cell in enumerate(cells.split("|"))]
        csv.writer(file, delimiter=separator).writerows([["name", "x"], *rows])
    return Items.from_csv(tmp_path / "items.csv", "name", **options)


def numbers(items, name="x"):
    return items.parameters[name].from_unit(items.domain.pool[:, items.columns[name]]).ravel()


def workbook(rows, tmp_path, merges=()):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    for cells in merges:
        book.active.merge_cells(cells)
    book.save(tmp_path / "items.xlsx")
    return tmp_path / "items.xlsx"


DAYS = [0, 10, 55, 100]
AMOUNTS = {
    "Free|$4|$9|$25": [0, 4, 9, 25],
    "free|4|9|25": [0, 4, 9, 25],
    "gratis|4,50 €|9 €|EUR 1.200,00": [0, 4.5, 9, 1200],
    "-$4|$900|$1.2k|n/a": [-4, 900, 1200, 900],
    "1 year|2 years|3 Years|5 years": [1, 2, 3, 5],
    "1 box|2 boxes|0": [1, 2, 0],
    "1 battery|4 batteries|6 batteries": [1, 4, 6],
    "1 person|2 people|4 people": [1, 2, 4],
    "1 business day|3 business days|5 business days": [1, 3, 5],
    "1 knife|2 knives|6 knives": [1, 2, 6],
    "1-year|2-years|5 years": [1, 2, 5],
    "1*|2*|5*": [1, 2, 5],
    "Free|$4/mo|$9 per month|$25 / month": [0, 4, 9, 25],
    "1st|2nd|5th": [1, 2, 5],
    "250 g|500g|1 Kg|2 kg": [250, 500, 1000, 2000],
    "8 oz|1 lb|2 lbs 4 oz": [8, 16, 36],
    "5 mm|2 cm|1.5 m": [5, 20, 1500],
    "5'11\"|6 feet|70 inches": [71, 72, 70],
    "330 ML|75 cl|1,5 Litres": [330, 750, 1500],
    "8 fl oz|1½ cups|1/2 gallon": [8, 12, 64],
    "90 s|5 mins|1h 30min": [90, 300, 5400],
    "30m|2h|1d": [30, 120, 1440],
    "6 months|1 yr|2 years": [6, 12, 24],
    "512 MB|2 gb|1 TB": [512, 2000, 1e6],
    "500 mW|2 W|1 kW": [500, 2000, 1e6],
    "32 °F|100 °C|50 °F": [32, 212, 50],
    "8:30 am|1:15 PM|23:00": [8.5, 13.25, 23],
    "2025-01-05|2025-01-15|2025-03-01|2025-04-15": DAYS,
    "05/01/2025|15/01/2025|01/03/2025|15/04/2025": DAYS,
    "1/5/25|1/15/25|3/1/25|4/15/25": DAYS,
    "5.1.2025|15.1.2025|1.3.2025|15.4.2025": DAYS,
    "Jan 5, 2025|15 January 2025|1-Mar-25|Tuesday, April 15th 2025": DAYS,
    "2025/1/5 12:00 PM|2025-01-15T13:00:00+01:00|2025-03-01 12:00|2025-04-15T12:00Z": DAYS,
    "20250105|20250115|20250301|20250415": DAYS,
    "Jan 2025|2025-02|03/2025|2025年4月1日": [0, 31, 59, 90],
}


@pytest.mark.parametrize("cells", AMOUNTS)
def test_text_that_stands_for_numbers(cells, tmp_path):
    items = column(cells, tmp_path)
    np.testing.assert_allclose(numbers(items), AMOUNTS[cells], atol=1e-9)
    assert [str(row["x"]) for row in items] == cells.split("|")
    restored = restore_space(json.loads(json.dumps(items.describe())))
    np.testing.assert_array_equal(restored.domain.pool, items.domain.pool)


def test_the_dates_of_workbooks_and_frames(tmp_path):
    days = [date(2025, 1, 5), date(2025, 1, 15), date(2025, 3, 1), date(2025, 4, 15)]
    rows = list(zip("abcd", days, strict=True))
    items = Items.from_csv(workbook([["name", "x"], *rows], tmp_path), "name")
    frame = pd.DataFrame(rows, columns=["name", "x"]).astype({"x": "datetime64[ns]"})
    for each in (items, Items(frame, "name")):
        np.testing.assert_allclose(numbers(each), DAYS)
        assert each.check(frame.iloc[1])["name"] == "b"


def test_a_decimal_mark_reaches_quantities(tmp_path):
    np.testing.assert_allclose(numbers(column("1,250 kg|2 kg", tmp_path, ";")), [1.25, 2])
    np.testing.assert_allclose(numbers(column("1,250 kg|2 kg", tmp_path)), [1250, 2])


@pytest.mark.parametrize(
    ("cells", "doubt"),
    [
        ("Jan-25|February 25|Sept. 5", "'Jan-25' lacks a day or a year"),
        ("$4/mo|$9/mo|$99/yr", "do not convert"),
        ("13/02/2025|02/14/2025|05/06/2025", "do not all fit the order"),
        ("2025-01-05|2025-02-30|soon", "'2025-02-30' is not a date"),
        ("$4|€5|$6", "Use one currency"),
        ("1 kg|2 l|3 kg", "do not convert"),
        ("250 g|500|1 kg", "'500' has no unit"),
        ("1 year|2 years|Lifetime", "'Lifetime' is not a number"),
        ("1-2 days|3-5 days|7 days", "'1-2 days' is not a number"),
    ],
)
def test_a_doubtful_column_is_named(cells, doubt, tmp_path):
    with pytest.warns(UserWarning, match=f"'x' is read as categories: .*{doubt}"):
        assert column(cells, tmp_path).parameters["x"] == Choice(cells.split("|"))
    column(cells, tmp_path, categorical="x")


@pytest.mark.parametrize(
    ("cells", "order", "days"),
    [
        ("01/02/2025|03/02/2025|05/02/2025", "dmy", [0, 2, 4]),
        ("01/02/2025|03/02/2025|05/02/2025", "mdy", [0, 59, 120]),
        ("25-01-05|25-01-15|25-03-01", "ymd", [0, 10, 55]),
    ],
)
def test_dates_whose_order_is_open_need_it_named(cells, order, days, tmp_path):
    with pytest.raises(PabboError, match=f"'x'.*order of day, month and year.*dates='{order}'"):
        column(cells, tmp_path)
    np.testing.assert_allclose(numbers(column(cells, tmp_path, dates=order)), days)
    assert column(cells, tmp_path, categorical="x").parameters["x"] == Choice(cells.split("|"))


def test_a_columns_scale_can_be_chosen_and_is_stored(tmp_path):
    assert "scale" not in column("1|10|100", tmp_path).describe()
    for scale, middle in {"log": 0.5, "linear": 9 / 99}.items():
        items = column("1|10|100", tmp_path, scale={"X": scale})
        for each in items, restore_space(json.loads(json.dumps(items.describe()))):
            np.testing.assert_allclose(each.domain.pool.ravel(), [0, middle, 1])


@pytest.mark.parametrize(
    ("cells", "scale", "cause"),
    [
        ("1|2", "log", "must be a dict"),
        ("1|2", {"x": "cubic"}, "one of 'linear', 'log'"),
        ("1|2", {"y": "log"}, "no column 'y'"),
        ("0|2", {"x": "log"}, "holds 0"),
        ("red|blue", {"x": "log"}, "no feature of numbers"),
    ],
)
def test_a_scale_that_cannot_be_is_named(cells, scale, cause, tmp_path):
    with pytest.raises(PabboError, match=cause):
        column(cells, tmp_path, scale=scale)


def test_the_scale_and_the_order_of_dates_at_the_command_line(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "t.csv").write_text("n,x,d\na,1,1/2/25\nb,10,2/2/25\nc,100,5/2/25\n")
    flags = ["s.db", "--items", "t.csv", "--id", "n", "--scale", "x=log", "--dates", "dmy"]
    items = given_space(build_parser().parse_args(flags))
    np.testing.assert_allclose(items.domain.pool[1], [0.5, 0.25])


@pytest.mark.parametrize("cells", ["40%|55%|70|90%", "40|55|70|90 %"])
def test_a_cell_without_the_unit_of_the_rest(cells, tmp_path):
    with pytest.warns(UserWarning, match="'x' has '.0' without a unit"):
        np.testing.assert_allclose(numbers(column(cells, tmp_path)), [40, 55, 70, 90])


@pytest.mark.parametrize(
    "cells", ["Free|Paid|Trial", "May|June|April", "A1|B2|C3", "Mars 2|Mayo 5", "v1.2.10|v2.1.11"]
)
def test_labels_stay_labels(cells):
    assert read_amounts("x", cells.split("|")) is None


def test_libraries_are_loaded_only_when_needed():
    program = (
        "import sys, pabbo; "
        "rows = [{'n': n, 'a': f'{n} year' + 's' * n, 'b': f'2025-01-1{n}'} for n in (0, 1)]; "
        "pabbo.Items(rows, 'n'); print({'pint', 'openpyxl'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", program], text=True).strip() == "set()"


def test_formulas_count_by_their_stored_results(tmp_path):
    rows = [["name", "price", "per cup"], *([f"n{n}", n, f"=B{n}/20"] for n in (2, 3, 4))]
    path = workbook(rows, tmp_path)
    with pytest.warns(UserWarning, match="formulas in 'per cup' have no stored values"):
        assert list(Items.from_csv(path, "name").parameters) == ["price"]
    with pytest.raises(PabboError, match="formulas in 'per cup' have no stored values"):
        read_table(path).numbers("per cup")
    Items.from_csv(path, "name", exclude="per cup")
    with zipfile.ZipFile(path) as source, zipfile.ZipFile(tmp_path / "saved.xlsx", "w") as saved:
        for name in source.namelist():
            xml = source.read(name).replace(b"<v />", b"<v></v>").replace(b"<v/>", b"<v></v>")
            saved.writestr(name, xml.replace(b"<v></v>", b"<v>0.5</v>"))
    assert read_table(tmp_path / "saved.xlsx").text("per cup") == ["0.5"] * 3


def test_merged_cells(tmp_path):
    rows = [["Coffees"], ["name", "origin", "Prices"], [None, None, "shop", "web"], ["Africa"]]
    rows += [
        ["One", "Kenya", 10, 9],
        ["Two", None, None, 8],
        ["Three", "Peru", 7],
        ["Four", None, 6, 5],
    ]
    merges = ["A1:D1", "A2:A3", "B2:B3", "C2:D2", "A4:D4", "B5:B6", "C5:C6", "B7:B8", "C7:D7"]
    items = Items.from_csv(workbook(rows, tmp_path, merges), "name")
    assert [list(row.values()) for row in items] == [
        ["One", "Kenya", 10, 9],
        ["Two", "Kenya", 10, 8],
        ["Three", "Peru", 7, 7],
        ["Four", "Peru", 6, 5],
    ]


THREE = "name,body,price,origin\nOne,2,$10,Peru\nTwo,3,$14,Peru\nThree,8,$9,Kenya\n"


@pytest.mark.parametrize(
    ("last", "count"),
    [
        ("Average,4.333333,$11", 3),
        ("MEAN:,4.3,$11.00,-", 3),
        ("Avg. (n=3),4,", 3),
        ("Total,13,$33\nAverage,4.33,$11\nMedian,3,$10\nMax,8,$14", 3),
        ("Average,4.33E+00,1.1E+01", 3),
        ("Average,4,$11\nTotal,17,$44", 3),
        ("Average,7,$12", 4),
        ("Average Joe,4,$11", 4),
        ("Average,6,$2\nTotal,19,$35", 4),
    ],
)
def test_a_row_of_averages_is_no_item(last, count, tmp_path):
    (tmp_path / "items.csv").write_text(THREE + last)
    assert len(Items.from_csv(tmp_path / "items.csv", "name")) == count


@pytest.mark.parametrize("last", ["Average,4,$12", "Average,4,$11,Peru"])
def test_a_row_that_is_only_in_part_an_average_stays_and_is_named(last, tmp_path):
    (tmp_path / "items.csv").write_text(THREE + last)
    with pytest.warns(UserWarning, match="Line 5 looks in part like a summary"):
        assert len(Items.from_csv(tmp_path / "items.csv", "name")) == 4


@pytest.mark.parametrize("blank", ["\n", "\r\n", "\r", ",,\n", " , \n", '"",""\n'])
def test_a_million_blank_rows_are_passed_over(blank, tmp_path):
    text = f'name,note\nOne,"two\n\nlines"\n{blank * 10**6}Two,x\n{blank * 9}'
    (tmp_path / "items.csv").write_bytes(text.encode())
    table = read_table(tmp_path / "items.csv")
    assert table.text("note") == ["two\n\nlines", "x"] and table.lines == [2, 10**6 + 5]


@pytest.mark.parametrize("count", [2, 64, 65, 3000])
def test_bare_names_have_only_identifying_columns(count):
    domain = Items([{"name": f"n{n}", "same": 1} for n in range(count)], "name").domain
    assert domain.identifiers == tuple(range(domain.dimensions))
    twins = Items([{"name": n, "x": n % 2} for n in range(count)], "name").domain
    assert twins.identifiers == ((1,) if count > 2 else ())


def test_a_row_of_a_frame_stands_for_its_item():
    frame = pd.DataFrame({"name": ["One", "Two"], "shop": ["x", "y"], "price": [3, 4.5]})
    for table in (frame, frame.set_index("name"), frame.set_index(["shop", "name"])):
        items = Items(table, "name")
        for row in (table.iloc[1], table.iloc[[1]], list(table.itertuples())[1]):
            assert items.check(row) == {"name": "Two", "shop": "y", "price": 4.5}
    with pytest.raises(PabboError, match="one row of a table, not 2"):
        items.check(frame)


def test_a_space_stored_by_the_first_release_keeps_its_reading():
    columns = {
        "name": ["One", "Two", "Three", "Average"],
        "price": [10, None, 16, 12],
        "bag": ["500 g", "1 kg", "2 kg", None],
        "cup": ["=B2/20", "=B3/20", "=B4/20", None],
    }
    stored = {"items": columns, "id": "name", "exclude": [], "categorical": []}
    old = restore_space(stored)
    assert old.describe() == stored and old.parameters["bag"] == Choice(columns["bag"])


def test_a_name_that_the_consoles_code_page_lacks_is_spelled_out(tmp_path, monkeypatch):
    console = io.TextIOWrapper(io.BytesIO(), "cp1252", write_through=True)
    monkeypatch.setattr(sys, "stderr", console)
    assert main(["ask", str(tmp_path / "s.db"), "--items", "Łódź.csv", "--id", "name"]) == 2
    assert rb"\u0141" in console.buffer.getvalue()
