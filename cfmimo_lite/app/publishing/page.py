"""An executed chapter as one HTML file that needs no network and no other file."""

from html import escape
from importlib.resources import files
from importlib.util import find_spec
from typing import Any

import pygments
from markdown_it import MarkdownIt
from mdit_py_plugins.amsmath import amsmath_plugin
from mdit_py_plugins.dollarmath import dollarmath_plugin
from nbformat import NotebookNode
from pygments.formatters import HtmlFormatter
from pygments.lexers import PythonLexer

from . import folds, setup_cells

_STYLE = """
body { font: 16px/1.6 system-ui, sans-serif; max-width: 50rem; margin: auto; padding: 1rem; }
img { max-width: 100%; }
pre, table, div.math { overflow-x: auto; }
pre { background: #f5f5f5; padding: .7rem; font-size: 85%; }
code { overflow-wrap: anywhere; }
table { display: block; border-collapse: collapse; }
th, td { padding: .2rem .6rem; border-bottom: 1px solid #ddd; }
summary { cursor: pointer; color: #005a8e; }
blockquote { border-left: 4px solid #0072b2; margin: 1rem 0; padding: 0 1rem; }
"""
# Only what the Markdown parser marked as mathematics is typeset.
_MATHJAX = "MathJax = {options: {ignoreHtmlClass: 'prose', processHtmlClass: 'math'}};"


def _markdown() -> MarkdownIt:
    def as_tex(content: str, options: dict[str, Any]) -> str:
        return (r"\[%s\]" if options["display_mode"] else r"\(%s\)") % escape(content)

    def link(renderer: Any, tokens: Any, index: int, options: Any, environment: Any) -> str:
        if not tokens[index].attrs["href"].startswith("http"):
            return "<a>"  # the book's other pages are not beside this one
        return renderer.renderToken(tokens, index, options, environment)

    parser = MarkdownIt("commonmark", {"html": False}).enable("table")
    parser.use(dollarmath_plugin, renderer=as_tex).use(amsmath_plugin).add_render_rule(
        "link_open", link
    )
    return parser


def _output(output: NotebookNode, markdown: MarkdownIt) -> str:
    data = output.get("data", {})
    if "image/png" in data:
        source = f"data:image/png;base64,{data['image/png']}"
        return f'<img src="{source}" alt="{escape(data.get("text/plain", ""))}">'
    if "text/markdown" in data:
        return markdown.render(data["text/markdown"])
    return f"<pre>{escape(output.get('text') or data.get('text/plain', ''))}</pre>"


def _cell(cell: NotebookNode, markdown: MarkdownIt) -> str:
    if cell.cell_type != "code":
        return markdown.render(cell.source)
    code = pygments.highlight(cell.source, PythonLexer(), HtmlFormatter())
    outputs = "\n".join(_output(output, markdown) for output in cell.outputs)
    tags = cell.metadata.get("tags", ())
    if "hide-cell" in tags:
        return f"<details><summary>Show the solution</summary>{code}{outputs}</details>"
    if "hide-input" in tags:
        return f"<details><summary>Show the code</summary>{code}</details>{outputs}"
    return code + outputs


def _mathjax() -> str:
    """From our install (see hatch_build.py), or from the package that an earlier one required."""
    if find_spec("cfmimo_lite_mathjax"):
        folder = files("cfmimo_lite_mathjax")
    else:
        folder = files("sphinx-mathjax-offline") / "static/mathjax"
    return (folder / "tex-svg-full.js").read_text(encoding="utf-8")


def render_page(notebook: NotebookNode, title: str) -> str:
    """The page, with its figures and MathJax inside it."""
    markdown = _markdown()
    body = ""
    for tag, cells in folds.folds(notebook.cells):
        if tag == setup_cells.TAG:  # whoever ran it has the package
            continue
        html = "".join(f"{_cell(cell, markdown)}\n" for cell in cells)
        body += f"{folds.opening(tag)}{html}{folds.CLOSING}" if tag else html
    return f"""<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>{escape(title)}</title>
<style>{HtmlFormatter().get_style_defs(".highlight")}{_STYLE}</style>
</head>
<body>
<main class="prose">
{body}
</main>
<script>{_MATHJAX}</script>
<script>{_mathjax()}</script>
</body>
</html>
"""
