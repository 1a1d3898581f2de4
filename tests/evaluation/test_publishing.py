"""The tables as LaTeX and the plots as PDF."""

import shutil
from pathlib import Path

from pabbo.cli import main
from pabbo.evaluation.tables import Cell, ReportTable


def test_a_report_has_each_table_as_latex_and_each_plot_as_pdf(tmp_path):
    out = shutil.copytree(Path(__file__).parents[1] / "fixtures/comparison-v1", tmp_path / "out")
    assert main(["evaluate", "--out", str(out)]) == 0
    tables = (out / "tables.md").read_text().count("### ")
    assert (out / "tables.tex").read_text().count(r"\begin{tabular}") == tables > 0
    plot = (out / "plots/hartmann3.pdf").read_bytes()
    assert plot.startswith(b"%PDF") and b"/Type3" not in plot


def test_a_users_names_stay_text_in_latex():
    cells = [Cell("-0.5", "[-1, 1e-05]", strong=True)]
    table = ReportTable("50% & more", "", ["method", "a_b"], {r"[\input{x}]": cells}).latex()
    assert r"\caption{50\% \& more. }" in table and r"method & a\_b \\" in table
    row = r"{[\textbackslash{}input\{x\}]} & \textbf{$-$0.5} {\scriptsize [$-$1, 1e-05]} \\"
    assert row in table
