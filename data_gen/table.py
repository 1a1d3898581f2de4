"""python data_gen/table.py --table past.csv --task session --value score --out banks/past.h5"""

from script import run, write_finite

from pabbo.errors import PabboError
from pabbo.space import read_space, read_table
from pabbo.tasks.table import table_tasks


def main(
    out: str,
    table: str,
    task: str = "task",
    value: str = "",
    rank: str = "",
    minimize: bool = False,
    space: str = "",
    exclude: list[str] | None = None,
    fill_below: int = 8,
    seed: int = 0,
    encoding: str | None = None,
    decimal: str | None = None,
    sheet: str = "",
) -> None:
    """Write a table of past tasks to a task bank. Each row is one option of one task.

    Args:
        out: The bank to write.
        table: A CSV, TSV or xlsx file.
        task: The column that says which task a row belongs to.
        value: The column of values, where more is better.
        rank: Instead of --value, the column of ranks within a task, where 1 is the best.
        minimize: Whether a smaller --value is better.
        space: A space file. Its parameters are the inputs, encoded as a study encodes them.
        exclude: Without --space, the other columns that are not inputs, as in '[notes, date]'.
        fill_below: A task with fewer points gets its prediction part from a fitted GP.
        seed: Fixes each task's split into a query part and a prediction part.
        encoding: The file's encoding, where it cannot be told.
        decimal: The decimal mark, where it cannot be told.
        sheet: The sheet of a workbook.
    """
    if bool(value) == bool(rank):
        raise PabboError("Name the column that scores the options with --value or with --rank.")
    merit = value or rank
    rows = read_table(
        table, expected=[task, merit], encoding=encoding, decimal=decimal, sheet=sheet or None
    )
    tasks = table_tasks(
        rows,
        task,
        merit,
        smaller_is_better=minimize or bool(rank),
        space=read_space(space) if space else None,
        exclude=exclude or (),
    )
    write_finite(out, tasks, fill_below, seed, f"the table {rows.path.name}")


if __name__ == "__main__":
    run(main)
