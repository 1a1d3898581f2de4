"""Fill the tables of the docs, and draw their plots, from the published runs.

python -m benchmarks.results_page

A block of a page from `<!-- NAME -->` to `<!-- end -->` becomes the table of that name.
"""

import re
from pathlib import Path

from benchmarks import paper_tables, results_tables
from benchmarks.results_plots import headline

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "checkpoints/README.md", *sorted(ROOT.glob("docs/**/*.md"))]
BLOCK = re.compile(r"(<!-- (?!end )([\w-]+) -->\n).*?(<!-- end -->)", re.DOTALL)
TABLES = results_tables.TABLES | paper_tables.TABLES


def filled(text: str) -> str:
    return BLOCK.sub(lambda block: f"{block[1]}{TABLES[block[2]]()}\n{block[3]}", text)


if __name__ == "__main__":
    for page in PAGES:
        page.write_text(filled(page.read_text("utf-8")), "utf-8")
    headline().savefig(ROOT / "docs/headline.png", dpi=110)
