"""`pabbo ask`: a person answers duels at the terminal."""

import argparse
from contextlib import suppress
from functools import partial
from typing import Any

from rich.console import Console

from pabbo.cli.embedding import add_embedding_flags, table_request, wants_embedding
from pabbo.cli.interview import Interview, advice
from pabbo.cli.knowledge import add_knowledge_flags, given_knowledge
from pabbo.cli.terminal import cell, command_line, label, open_console
from pabbo.errors import PabboError
from pabbo.files.dates import DATE_ORDERS
from pabbo.methods import DUEL_METHODS
from pabbo.named_code import is_reference
from pabbo.options import require_count
from pabbo.space import Choice, Items, Space, SpaceLike, read_space, read_table
from pabbo.space.features import is_added
from pabbo.space.items import MAX_ITEMS
from pabbo.strategy import LARGEST_GALLERY, SMALLEST_GALLERY
from pabbo.study import Study
from pabbo.study.choice import GOALS
from pabbo.study.duels import check_rater
from pabbo.study.journal import Journal
from pabbo.study.reopening import stored_space


def build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="pabbo ask",
        description="Answer duels, one key each. Every answer is saved at once.",
        epilog="Answers can also be piped in, one a line: a, b, tie, skip or undo. "
        "A gallery takes the number of the best, or several with the best first.",
    )
    parser.add_argument("study", metavar="STUDY", help="the study's file, made if it is not there")
    parser.add_argument("--budget", type=int, metavar="N", help="answers you plan to give (30)")
    parser.add_argument("--add", metavar="FILE", help="first add the comparisons in this table")
    parser.add_argument("--replace", metavar="FILE", help="the earlier import that --add corrects")
    parser.add_argument("--again", action="store_true", help="add them even if they seem a copy")
    parser.add_argument("--add-rater", metavar="NAME", help="who gave them, if no column says")
    parser.add_argument("--picks", choices=["better", "worse"], help="which way their heading runs")

    parser.add_argument("--gallery", type=int, metavar="N", help="pick the best of 3 to 9 options")
    parser.add_argument("--rater", metavar="NAME", help="who answers, if several people do")
    parser.add_argument(
        "--earlier", nargs="+", action="extend", metavar="FILE", help="other studies to start from"
    )
    parser.add_argument(
        "--drift", action=argparse.BooleanOptionalAction, help="later answers outweigh earlier ones"
    )

    parser.add_argument(
        "--goal",
        choices=GOALS,
        help="one best for all, each rater's own, or a whole ranking (best)",
    )

    parser.add_argument(
        "--change-space", action="store_true", help="go on in another --space, or other --items"
    )

    add_knowledge_flags(parser)
    new = parser.add_argument_group("a new study")
    source = new.add_mutually_exclusive_group()
    source.add_argument("--space", metavar="FILE", help="parameters, in YAML or JSON")
    source.add_argument("--items", metavar="FILE", help="a table of options, in CSV or xlsx")
    new.add_argument("--id", metavar="COLUMN", help="the column that names each item")
    for flag, summary in {
        "--exclude": "columns to show but not learn from",
        "--categorical": "columns whose numbers are only labels",
    }.items():
        new.add_argument(flag, metavar="A,B", action="append", default=[], help=summary)
    new.add_argument(
        "--scale", metavar="COLUMN=log", action="append", default=[], help="or COLUMN=linear"
    )
    new.add_argument(
        "--strategy",
        metavar="NAME",
        help=f"{', '.join(DUEL_METHODS)}, a checkpoint, or your own FILE.py:NAME (pabbo)",
    )
    new.add_argument(
        "--checkpoint", metavar="POLICY", help="a policy file, a run or hf://OWNER/REPO"
    )
    new.add_argument("--seed", type=int, metavar="N", help="fixes the questions (0)")

    add_embedding_flags(parser)
    files = parser.add_argument_group("where a file leaves it open")
    files.add_argument("--encoding", metavar="NAME", help="such as cp1251")
    files.add_argument("--decimal", choices=[".", ","], metavar="MARK", help="'.' or ','")
    files.add_argument("--dates", choices=DATE_ORDERS, help="the order of day, month and year")
    files.add_argument("--sheet", metavar="NAME", help="a workbook's sheet")
    return parser


def main(arguments: list[str]) -> None:
    flags = build_parser().parse_args(arguments)
    with open_console() as console:
        study = open_study(flags, given_space(flags))
        introduce(study, flags, console)
        interview = Interview(study, console, flags.gallery, flags.rater)
        with suppress(KeyboardInterrupt):
            interview.run()
        progress = study.progress(rater=interview.whose)
        console.print(f"\nAnswers saved: {progress.answers:,}")
        if progress.answers:
            console.print(advice(progress))
            best = study.best(rater=interview.whose)
            console.print(f"Best: {label(study.space, best)}", style="bold")
        again = command_line(["pabbo", "ask", flags.study, *own_strategy(flags)])
        show = command_line(["pabbo", "show", flags.study])
        console.print(f"Carry on with `{again}`, or see more with `{show}`.")


def own_strategy(flags: argparse.Namespace) -> list[str]:
    """The flag that has to be given again, since a study never runs code on its own word."""
    return ["--strategy", flags.strategy] if is_reference(flags.strategy) else []


def introduce(study: Study, flags: argparse.Namespace, console: Console) -> None:
    """Say how the space was read, and add the comparisons that the flags bring."""
    console.print(f"{cell(flags.study)}: {_summary(study.space)}")
    if flags.add:
        report = partial(console.print, soft_wrap=True)
        repeating = {"replace": flags.replace, "again": flags.again}
        meaning = {"rater": flags.add_rater, "picks": flags.picks}
        study.import_csv(flags.add, **_reading(flags), **repeating, **meaning, report=report)


def open_study(flags: argparse.Namespace, space: SpaceLike | None) -> Study:
    if flags.gallery is not None:
        require_count(least=SMALLEST_GALLERY, most=LARGEST_GALLERY, **{"--gallery": flags.gallery})
    check_rater(flags.rater)
    if (flags.replace or flags.again or flags.add_rater or flags.picks) and not flags.add:
        raise PabboError("--replace, --again, --add-rater and --picks go with --add.")
    if space is None:
        if not Journal.exists(flags.study):
            raise PabboError(
                f"There is no study at {flags.study}. "
                "To start one, add --space FILE, or --items FILE --id COLUMN."
            )
        space = stored_space(flags.study)
    elif flags.change_space and Journal.exists(flags.study):
        study = Study.open(flags.study, checkpoint=flags.checkpoint, strategy=flags.strategy)
        study.change_space(space)
    settings = flags.strategy, flags.checkpoint, flags.budget, flags.seed, flags.study
    known = given_knowledge(flags, space)
    return Study(
        space, *settings, earlier=flags.earlier, drift=flags.drift, goal=flags.goal, **known
    )


def given_space(flags: argparse.Namespace) -> SpaceLike | None:
    if flags.items is None:
        if flags.id or flags.exclude or flags.categorical or flags.scale or wants_embedding(flags):
            raise PabboError("--id, --exclude, --categorical, --scale and --embed go with --items.")
        return None if flags.space is None else read_space(flags.space, encoding=flags.encoding)
    if (id := flags.id or flags.embed or None) is None:
        columns = read_table(flags.items, max_rows=MAX_ITEMS, **_reading(flags)).columns
        raise PabboError(f"Add --id with the column that names each item, one of {list(columns)}.")
    exclude, categorical = (
        [name for names in lists for name in names.split(",")]
        for lists in (flags.exclude, flags.categorical)
    )
    reading: dict[str, Any] = _reading(flags) | {"embed": table_request(flags)}
    reading |= {"scale": dict(map(_column_and_scale, flags.scale)), "dates": flags.dates}
    return Items.from_csv(flags.items, id, exclude=exclude, categorical=categorical, **reading)


def _column_and_scale(flag: str) -> tuple[str, str]:
    column, _, scale = flag.rpartition("=")
    if not column:
        raise PabboError(f"--scale takes COLUMN=log or COLUMN=linear, not {flag!r}.")
    return column, scale


def _reading(flags: argparse.Namespace) -> dict[str, Any]:
    return {"encoding": flags.encoding, "decimal": flags.decimal, "sheet": flags.sheet}


def _summary(space: Space) -> str:
    """How each input was understood, so that a misread column shows before the first answer."""
    inputs = ", ".join(
        f"{cell(name)} ({parameter.count} kinds)"
        if isinstance(parameter, Choice)
        else f"{cell(name)} ({cell(parameter.low)} to {cell(parameter.high)})"
        for name, parameter in space.parameters.items()
        if not is_added(name)
    )
    if not isinstance(space, Items):
        return inputs
    if space.content is not None:
        read = f"the content of {cell(space.content.column)}" if space.content.column else "vectors"
        inputs = f"{inputs} and {read}" if inputs else read
    return f"{len(space):,} items, {f'by {inputs}' if inputs else 'each judged on its own'}"
