"""The docs' tables are those of the published runs, and the runs those of the shipped weights."""

import json
import lzma
import re

import numpy as np
import pandas as pd
import pytest

from benchmarks.results_page import BLOCK, PAGES, ROOT, filled
from pabbo.evaluation.published import STORE
from pabbo.problems.catalog import expand
from pabbo.shipped import DEFAULT_POLICY
from pabbo.storage import file_hash


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_each_table_is_current(page):
    text = page.read_text("utf-8")
    assert filled(text) == text


def test_the_policys_runs_are_those_of_the_shipped_weights():
    hashes = {
        definition["checkpoint_sha256"]
        for file in STORE.glob("*/settings.json")
        for label, definition in json.loads(file.read_text())["methods"].items()
        if label in ("pabbo", "pabbo-gallery", "warm", "warm-20", "cold")
    }
    assert hashes == {file_hash(DEFAULT_POLICY)}


@pytest.mark.parametrize(("rival", "seeds"), [("pabbo-1", 20), ("qeubo", 10), ("gp-bank", 20)])
def test_a_score_worked_out_again_from_the_files(rival, seeds):
    def finals(method):
        rows = json.loads(lzma.decompress((STORE / f"ordinary-30/{method}.json.xz").read_bytes()))
        return pd.Series({(row[0], row[1]): row[2]["felt_regret"][-1] for row in rows})

    both = pd.DataFrame({"ours": finals("pabbo"), "theirs": finals(rival)}).dropna()
    both = both.loc[expand("people")]
    means = both.groupby(level=0).mean() + 0.01
    tables = {
        found[2]: found[0] for found in BLOCK.finditer((ROOT / "docs/results.md").read_text())
    }
    printed = re.search(rf"\| `{rival}` \| \**([\d.]+)", tables["field"])[1]
    assert len(both) == 18 * seeds
    assert printed == f"{np.exp(np.log(means.ours / means.theirs).mean()):.2f}"
