"""Sphinx's settings, for "make html"."""

from pathlib import Path
from typing import Any

from docutils import nodes
from sphinx.util import logging

project = "lunguard"
html_theme = "classic"
html_show_copyright = False
highlight_language = "none"
smartquotes = False


def link_pages(app: Any, page: nodes.document) -> None:
    """Pages link to each other's sources, so that they can be read without being built."""
    for link in page.findall(nodes.reference):
        target = link.get("refuri", "")
        if target.endswith(".rst"):
            if not (Path(app.srcdir) / target).exists():
                logging.getLogger(__name__).warning(f"there is no page {target}", location=link)
            link["refuri"] = target.removesuffix(".rst") + ".html"


def setup(app: Any) -> None:
    app.connect("doctree-read", link_pages)
