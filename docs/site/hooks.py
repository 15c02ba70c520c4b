"""What MkDocs needs in order to build the site from the Markdown that the repository shows."""

import re
from pathlib import Path
from runpy import run_path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files

ROOT = Path(__file__).parents[2]
_KEYS = "<!-- keys -->"


def on_files(files: Files, config: MkDocsConfig) -> Files:
    """Make the README the front page."""
    readme = (ROOT / "README.md").read_text("utf-8").replace("](docs/", "](")
    readme = readme.replace("](LICENSE)", "](LICENSE.txt)")
    files.append(File.generated(config, "index.md", content=readme))
    files.append(File.generated(config, "LICENSE.txt", abs_src_path=str(ROOT / "LICENSE")))
    return files


def on_page_markdown(markdown: str, **_: object) -> str:
    """Put the reference of keys where a page asks for it."""
    if _KEYS not in markdown:
        return markdown
    return markdown.replace(
        _KEYS, run_path(str(Path(__file__).with_name("keys.py")))["reference"]()
    )


def on_page_content(html: str, **_: object) -> str:
    """Drop the docstrings' Sphinx roles, and the dash after a parameter with no description."""
    html = re.sub(r'–\s*<div class="doc-md-description">\s*</div>', "", html)
    return re.sub(r":(?:meth|class|func|attr):(?=<code>)", "", html)
