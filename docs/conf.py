"""Builds the manual. Its pages are plain Markdown, so what only Sphinx reads is added here."""

import re
from pathlib import Path
from typing import Any

from sphinx.application import Sphinx

import mvrfast

DOCS = Path(__file__).parent

project = "mvrfast"
release = mvrfast.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]

html_theme = "furo"
html_title = f"mvrfast {release}"
html_show_copyright = False
myst_heading_anchors = 3
# Smart quotes would turn the two hyphens of a flag into a dash.
smartquotes = False

default_role = "code"
autodoc_member_order = "bysource"
autodoc_typehints = "none"
napoleon_google_docstring = False
# The usual style cannot describe several attributes in one entry.
napoleon_custom_sections = [("Attributes", "params_style")]
napoleon_use_param = False

API = """
## Functions and results

```{eval-rst}
.. automodule:: mvrfast
   :members:

.. autoclass:: mvrfast.MVRScaler
```

## Figures

```{eval-rst}
.. automodule:: mvrfast.plots
   :members:
```

## Kernels

```{eval-rst}
.. automodule:: mvrfast.kernels
   :members:
```
"""


def with_contents(index: str) -> str:
    """Each section's table of pages becomes a part of the sidebar."""
    trees = []
    for section in index.split("\n## ")[1:]:
        pages = re.findall(r"^\| \[(.+?)\]\((.+?)\.md\)", section, re.MULTILINE)
        entries = "".join(f"{title} <{page}>\n" for title, page in pages)
        trees.append(
            f"```{{toctree}}\n:hidden:\n:caption: {section.splitlines()[0]}\n\n{entries}```"
        )
    return "\n\n".join([index, *trees])


def without_folder_link(link: re.Match[str]) -> str:
    """Sphinx offers a file of the repository for download, but cannot offer a folder."""
    return link[1] if (DOCS / link[2]).is_dir() else link[0]


def adapt(app: Sphinx, name: str, source: list[str]) -> None:
    text = source[0]
    if name == "index":
        text = with_contents(text)
    elif name == "api":
        text = re.sub(r"`(\w+)`", r"{py:obj}`~mvrfast.\1`", text) + API
    source[0] = re.sub(r"\[([^]]+)\]\((\.\./[^)#]+)\)", without_folder_link, text)


def tidy_docstring(*event: Any) -> None:
    """Drop NumPy's long types, and keep |z| and a final underscore from being read as markup."""
    lines = event[-1]
    text = re.sub(r"(\*\*\w+\*\*) \(.*?\) -- ", r"\1 -- ", "\n".join(lines))
    lines[:] = re.sub(r"\|(\w)\|", r"\\|\1\\|", text).replace('_"', '\\_"').split("\n")


def setup(app: Sphinx) -> None:
    # After napoleon, whose priority is 500.
    app.connect("autodoc-process-docstring", tidy_docstring, priority=600)
    app.connect("source-read", adapt)
