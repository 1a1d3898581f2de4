"""The MkDocs hooks that let one set of pages read well both in the repository and as a site.

The site keeps the repository's layout, so a relative link means the same in both. A source file
that a page links to becomes a page of its own. Formulas become MathML, which needs no script.
"""

import html
import re
from pathlib import Path
from typing import Any

from latex2mathml.converter import convert
from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files, InclusionLevel
from mkdocs.structure.pages import Page

ROOT = Path(__file__).resolve().parents[1]
CONTENT = ("README.md", "CHANGELOG.md", "CONTRIBUTING.md", "checkpoints/*", "docs/**/*")
SHOWN_AS_THEY_ARE = (".md", ".png")

LOCAL_LINK = re.compile(r"(?<=\]\()(?![a-z]+:)[^)#\s]+")
HIDDEN_DIRECTIVES = re.compile(r"<!--\n(:::.*?)-->", re.DOTALL)
"""The directives of mkdocstrings stand in comments, which a repository host does not show."""
FORMULA = re.compile(r'<(span|div) class="arithmatex">\\[(\[](.*?)\\[)\]]</\1>', re.DOTALL)


def on_files(files: Files, config: MkDocsConfig) -> Files:
    found = [path for pattern in CONTENT for path in sorted(ROOT.glob(pattern))]
    content = [path for path in found if path.suffix in SHOWN_AS_THEY_ARE]
    sources = {
        source
        for page in content
        if page.suffix == ".md"
        for link in LOCAL_LINK.findall(page.read_text("utf-8"))
        if (source := _source_at(page, link))
    }
    of_theme = [file for file in files if file.src_dir != config.docs_dir]
    own = [File(_name(path), str(ROOT), config.site_dir, False) for path in content]
    return Files([*of_theme, *own, *(_listing(source, config) for source in sorted(sources))])


def on_page_markdown(markdown: str, page: Page, **_: Any) -> str:
    def to_listing(link: re.Match[str]) -> str:
        return f"{link[0]}.md" if _source_at(ROOT / page.file.src_uri, link[0]) else link[0]

    if page.file.generated_by:
        return markdown
    return HIDDEN_DIRECTIVES.sub(r"\1", LOCAL_LINK.sub(to_listing, markdown))


def on_page_content(content: str, **_: Any) -> str:
    def to_mathml(formula: re.Match[str]) -> str:
        display = "block" if formula[1] == "div" else "inline"
        return convert(html.unescape(formula[2]), display=display)

    return FORMULA.sub(to_mathml, content)


def _name(path: Path) -> str:
    return path.relative_to(ROOT).as_posix()


def _source_at(page: Path, link: str) -> Path | None:
    """The file that a link leads to, unless that is a page or a picture."""
    target = (page.parent / link).resolve()
    return target if target.is_file() and target.suffix not in SHOWN_AS_THEY_ARE else None


def _listing(source: Path, config: MkDocsConfig) -> File:
    """A page that shows a source file."""
    code = f"````{source.suffix[1:]}\n{source.read_text('utf-8')}````"
    return File.generated(
        config,
        f"{_name(source)}.md",
        content=f"# `{_name(source)}`\n\n{code}\n",
        inclusion=InclusionLevel.NOT_IN_NAV,
    )
