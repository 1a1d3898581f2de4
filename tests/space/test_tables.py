import csv
import itertools

import numpy as np
import openpyxl
import pandas as pd
import pytest

from pabbo import Choice, Float, Items, PabboError
from pabbo.space import read_table, write_table

CLEAN = "name,origin,price\nCafé,Kenya,12.5\nTotal,Peru,1209.25\n007,Kenya,\n"
ROWS = [
    {"name": "Café", "origin": "Kenya", "price": 12.5},
    {"name": "Total", "origin": "Peru", "price": 1209.25},
    {"name": "007", "origin": "Kenya", "price": None},
]
SEMICOLONS = CLEAN.replace(",", ";").replace(".", ",")
SAVED = {
    **{
        name: CLEAN.encode(name)
        for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-32", "cp1252")
    },
    "old Mac": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace(",", "\t"),
    "decimal commas": SEMICOLONS,
    "thousands points": SEMICOLONS.replace("1209", "1.209"),
    "thousands commas": CLEAN.replace("1209.25", '"1,209.25"'),
    "separator line": f"sep=;\n{SEMICOLONS}",
    "title": f"Coffees,,\nExported,today\n\n{CLEAN}",
    "blank rows": CLEAN.replace("\n", "\n,,\n \n"),
    "spaces": CLEAN.replace(",", " , ").replace("Café", ' "Cafe\u0301"'),
    "short row": CLEAN.replace("Kenya,\n", "Kenya\n"),
    "missing": CLEAN.replace("Kenya,\n", "Kenya,N/A\n"),
    "totals and a note": f"{CLEAN}Sum,,1221.75\n\nPrices of May\n",
    "row of units": CLEAN.replace("price\n", "price\n-,,EUR\n"),
    "header again": CLEAN.replace("007", "name,origin,price\n007"),
    "blank lines first": "\n" * 200 + SEMICOLONS,
    "pandas index": pd.DataFrame(ROWS).to_csv(),
}


def read(content, tmp_path, id="name", **options):
    path = tmp_path / "table.csv"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return Items.from_csv(path, id, **options)


@pytest.mark.parametrize("form", SAVED)
def test_a_table_reads_like_the_clean_one(form, tmp_path):
    assert list(read(SAVED[form], tmp_path, id=" NAME")) == ROWS


def test_numbers_that_are_no_features_keep_their_meaning(tmp_path):
    table = "name,price,code,size\n1.10,12,007,1\n1.1,9.50,8,2\n"
    items = read(table, tmp_path, exclude=["price", "code"])
    assert items.check("1.10") == {"name": "1.10", "price": 12.0, "code": "007", "size": 1}


def test_a_workbook_reads_like_the_clean_table(tmp_path):
    book = openpyxl.Workbook()
    sheet = book.create_sheet("Coffees")
    for row in [["Coffees"], [], list(ROWS[0]), *(list(row.values()) for row in ROWS)]:
        sheet.append([None, *row])
    sheet.append([None, "=SUM(A1)", "Peru", 1.234])
    book.save(tmp_path / "table.xlsx")
    with pytest.raises(PabboError, match="is empty"):
        Items.from_csv(tmp_path / "table.xlsx", "name", sheet="sheet")
    with pytest.warns(UserWarning, match="formulas in 'name'"):
        items = Items.from_csv(tmp_path / "table.xlsx", "name")
    assert list(items) == [*ROWS, {"name": "=SUM(A1)", "origin": "Peru", "price": 1.234}]


def test_dicts_and_frames_give_the_same_items():
    frame = pd.DataFrame(ROWS)
    for rows in (ROWS, frame, frame.convert_dtypes(), frame.set_index("name")):
        assert list(Items(rows, id="name")) == ROWS
    text = Items(csv.DictReader(CLEAN.splitlines()), id="name")
    np.testing.assert_array_equal(text.domain.pool, Items(ROWS, id="name").domain.pool)


def test_features_are_scaled_imputed_merged_and_left_out(tmp_path):
    table = "id,ram,kind,zip,note,same\n1,8 GB,Kenya,10,x,1\n2,,kenya,20,y,1\n3,32 GB,Peru,30,z,1\n"
    items = read(table, tmp_path, "id", exclude=["Note"], categorical="zip")
    ram, *others = items.parameters.items()
    assert ram[0] == "ram" and isinstance(ram[1], Float) and (ram[1].low, ram[1].high) == (8, 32)
    assert dict(others) == {"kind": Choice(["Kenya", "Peru"]), "zip": Choice([10, 20, 30])}
    assert items.domain.pool.tolist() == [[0, 0, 1, 0, 0], [0.5, 0, 0, 1, 0], [1, 1, 0, 0, 1]]
    assert items.check("3") == {"id": 3, "ram": "32 GB", "kind": "Peru", "zip": 30} | {
        "note": "z",
        "same": 1,
    }
    with pytest.raises(PabboError, match="kind of 3 is 'Peru', not 'Kenya'"):
        items.check({"id": 3, "kind": "Kenya"})


@pytest.mark.parametrize(
    "rows", [[{"id": n} for n in range(3)], [{"id": n, "x": n % 2} for n in range(99)]]
)
def test_items_with_equal_features_keep_their_own_points(rows):
    items = Items(rows, id="id")
    assert [items.decode(items.encode(row)) for row in rows] == rows


def test_what_a_file_leaves_open_can_be_named(tmp_path):
    russian = "name,size\nПривет,1\nМир,2\n".encode("cp1251")  # noqa: RUF001
    with pytest.raises(PabboError, match=r"line 2, is not UTF-8.*encoding"):
        read(russian, tmp_path)
    assert read(russian, tmp_path, encoding="cp1251").check("Мир")["size"] == 2
    japanese = "name,size\nおいしいコーヒー,1\nあたたかい紅茶です,2\n".encode("cp932")
    with pytest.raises(PabboError, match="name its encoding"):
        read(japanese, tmp_path)
    with pytest.raises(PabboError, match=r"line 2: '1.250' in 'size' could be 1.25 or 1250"):
        read("name;size\na;1.250\nb;2\n", tmp_path)
    assert read("name;size\na;1.250\nb;2\n", tmp_path, decimal=",").check("a")["size"] == 1250
    with pytest.warns(UserWarning, match="read as Windows-1252"):
        read("name,size\nŘeka,1\nb,2\n".encode("cp1250"), tmp_path)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "is empty"),
        ("name,size\n", "no rows"),
        ("name,size\na,1\n", "only one row"),
        ("name,size\na,1\nb,2\na ,3\n", "'a' is repeated, in items 1 and 3"),
        ("name,size\na,1\n,2\n", "Item 2 has no id"),
        ("title,size\na,1\nb,2\n", "no column 'name'. It has 'title', 'size'"),
        ("1,2\n3,4\n5,6\n", "no header"),
        ("name,size,size\na,1,1\nb,2,2\n", "two columns are called 'size'"),
        ("name,size\na,1\nb, c,2\nd,3\n", "line 3: '2' is in column 3, which has no name"),
        ("name,size\na,1\nb,about 2\nc,3\n", "line 3: 'about 2' is not a number"),
        ("name,size\na,1\nb,inf\nc,3\n", "line 3: 'inf' is not a number"),
        ('name,size\na,1\n"b,2\nc,3\n', "line 3: a quotation mark is never closed"),
        (b"PK\x03\x04 cut short", "not a readable xlsx"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\r", "not a text file"),
        ("name,text\n" + "".join(f"{n},{'x' * n}y\n" for n in range(70)), "limit of 64. 'text'"),
        ("name,size\n" + "a,1\n" * 100_100, "limit of 100,000 rows"),
    ],
    ids=lambda value: value[:20],
)
def test_a_bad_table_is_named(content, cause, tmp_path):
    with pytest.raises(PabboError, match=cause):
        read(content, tmp_path)


def test_input_past_the_limits_is_not_loaded(tmp_path):
    with pytest.raises(PabboError, match="limit of 100,000 items"):
        Items(({"id": n} for n in itertools.count()), id="id")
    with pytest.raises(PabboError, match="limit of 64"):
        Items((dict.fromkeys(range(70), n) for n in itertools.count()), id="0")
    wide = "".join(",".join([f"r{n}"] * 70) + "\n" for n in range(300))
    with pytest.raises(PabboError, match="limit of 64"):  # and not the quotation mark at the end
        read(",".join(["name", *map(str, range(69))]) + f'\n{wide}"', tmp_path)
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(10**10)
    with pytest.raises(PabboError, match="limit of 100 MB"):
        read_table(tmp_path / "huge.csv")


def test_formulas_are_written_as_text_and_read_back(tmp_path):
    labels = ["=SUM(A1)", "+1", "-x", "@a", "'=b", "'plain"]
    write_table(tmp_path / "out.csv", ["=label", "value"], [[label, -1.5] for label in labels])
    lines = (tmp_path / "out.csv").read_text().splitlines()
    assert all(line.startswith("'") for line in lines) and lines[1] == "'=SUM(A1),-1.5"
    table = read_table(tmp_path / "out.csv")
    assert table.text("=label") == labels and table.numbers("value").tolist() == [-1.5] * 6
