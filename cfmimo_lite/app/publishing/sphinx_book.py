"""A Sphinx extension that lets the chapters stay plain Markdown, which JupyterLab shows cleanly.

It links "(24)" in prose to the equation with that tag, joins each plot to its caption and its
alternative text, folds solutions away, keeps the anchors of renamed headings, gives the explorer
its scripts, and offers the package for download.
"""

import json
import pkgutil
import re
from importlib.resources import files
from pathlib import Path
from typing import Any

import yaml
from docutils import nodes
from sphinx import addnodes
from sphinx.application import Sphinx
from sphinx.transforms.post_transforms import SphinxPostTransform
from sphinx.util.docutils import SphinxDirective
from sphinx.util.fileutil import copy_asset_file

from . import folds, setup_cells
from .wheel import build_wheel

_NUMBER = r"\d\d?[abc]?"
_NOT_PROSE = (nodes.FixedTextElement, nodes.literal, nodes.math, nodes.reference, nodes.title)
_EXPLORER = "book/explorer"


def _fold_cells(app: Sphinx, page: str, source: list[str]) -> None:
    """Put raw HTML round each fold. Print ignores it, and shows all but the installation."""
    if not str(app.env.doc2path(page)).endswith(".ipynb"):
        return
    notebook, cells = json.loads(source[0]), list[Any]()

    def raw(html: str) -> dict[str, Any]:
        return {"cell_type": "markdown", "id": f"fold-{len(cells)}", "metadata": {}, "source": html}

    for tag, run in folds.folds(notebook["cells"]):
        if tag == setup_cells.TAG and app.builder.format != "html":
            continue
        cells += [raw(folds.opening(tag)), *run] if tag else run
        cells += [raw(folds.CLOSING)] if tag else []
    source[0] = json.dumps(notebook | {"cells": cells})


def _keep_old_anchors(app: Sphinx, doctree: nodes.document) -> None:
    pages = yaml.safe_load(Path(app.srcdir, "book/moved_headings.yml").read_bytes())
    moves = pages.get(app.env.docname, {})
    for section in doctree.findall(nodes.section):
        section["ids"] += [old for old, new in moves.items() if new == section["ids"][0]]


def _label_equations(app: Sphinx, doctree: nodes.document) -> None:
    labels = app.env.domaindata["std"]["anonlabels"]
    for block in doctree.findall(nodes.math_block):
        for number in re.findall(rf"\\tag\{{({_NUMBER})\}}", block.astext()):
            name = f"eq-{number.rstrip('abc')}"
            if name not in labels:
                labels[name] = (app.env.docname, name)
                block.parent.insert(block.parent.index(block), nodes.target("", "", ids=[name]))


def _link_equations(app: Sphinx, doctree: nodes.document) -> None:
    for text in list(doctree.findall(nodes.Text)):
        parts, parent = re.split(rf"(?<![\w)])\(({_NUMBER})\)", str(text)), text.parent
        while parent is not None and not isinstance(parent, (*_NOT_PROSE, addnodes.pending_xref)):
            parent = parent.parent
        if len(parts) == 1 or parent is not None:
            continue
        pieces: list[nodes.Node] = [nodes.Text(part) for part in parts]
        for position in range(1, len(parts), 2):
            pieces[position] = addnodes.pending_xref(
                "",
                nodes.inline("", f"({parts[position]})"),
                refdomain="std",
                reftype="ref",
                reftarget=f"eq-{parts[position].rstrip('abc')}",
                refexplicit=True,
                refwarn=True,
                refdoc=app.env.docname,
            )
        text.parent.replace(text, pieces)


def _describe_plots(app: Sphinx, doctree: nodes.document) -> None:
    """A plot's plain-text form is its alternative text."""
    for image in doctree.findall(nodes.image):
        if image.parent.get("mime_type") == "image/png":
            for form in image.parent.parent.children:
                if isinstance(form, nodes.Element) and form.get("mime_type") == "text/plain":
                    image["alt"] = form.astext()


class _CaptionPlots(SphinxPostTransform):
    """The paragraph that follows a plot in a cell's output is its caption."""

    default_priority = 6  # after MyST-NB has chosen one form of each output

    def run(self, **_: Any) -> None:
        for image in list(self.document.findall(nodes.image)):
            after = image.next_node(descend=False, siblings=True)
            if "cell_output" in image.parent["classes"] and isinstance(after, nodes.paragraph):
                figure = nodes.figure("", image.deepcopy(), nodes.caption("", "", *after.children))
                self.document.set_id(figure)
                image.parent.remove(after)
                image.parent.replace(image, figure)


def _add_explorer_scripts(app: Sphinx, page: str, *_: Any) -> None:
    if page == _EXPLORER:
        app.add_js_file("plotly.min.js", loading_method="defer")
        app.add_js_file("explorer.js", loading_method="defer")


def _drop_thebe(app: Sphinx, page: str, template: str, context: dict[str, Any], *_: Any) -> None:
    """Jupyter Book adds this unused script twice, which raises an error on every page."""
    context["script_files"][:] = [
        script
        for script in context["script_files"]
        if "thebe" not in f"{script.filename} {script.attributes}"
    ]


def _copy_explorer_scripts(app: Sphinx) -> None:
    if app.builder.format == "html":
        static = Path(app.outdir, "_static")
        static.mkdir(parents=True, exist_ok=True)
        copy_asset_file(str(files("plotly") / "package_data/plotly.min.js"), static)
        copy_asset_file(Path(app.srcdir, f"{_EXPLORER}.js"), static)


def _offer_package(app: Sphinx) -> None:
    """Put the wheel on the site, and in each page's download menu."""
    if app.builder.format != "html":
        return
    wheel = build_wheel(Path(app.outdir, "_static"))

    def add_button(app: Sphinx, page: str, template: str, context: dict[str, Any], *_: Any) -> None:
        button = {
            "type": "link",
            "url": context["pathto"](f"_static/{wheel.name}", 1),
            "text": "Package",
            "tooltip": f"Download {wheel.name}",
            "icon": "fas fa-box",
            "label": "download-package-button",
        }
        for menu in context.get("header_buttons", ()):
            if menu.get("label") == "download-buttons":
                menu["buttons"].append(button)

    app.connect("html-page-context", add_button, priority=900)  # after the theme's own


class _CommandHelp(SphinxDirective):
    """A section for each command, holding its own --help. The argument names their parsers."""

    required_arguments = 1

    def run(self) -> list[nodes.Node]:
        sections: list[nodes.Node] = []
        for name, parser in pkgutil.resolve_name(self.arguments[0])().items():
            help_text = nodes.literal_block("", parser.format_help(), language="text")
            title = nodes.title("", f"cfmimo {name}")
            sections.append(nodes.section("", title, help_text, ids=[f"cfmimo-{name}"]))
        return sections


def setup(app: Sphinx) -> dict[str, Any]:
    """Register the extension."""
    for step in (_keep_old_anchors, _label_equations, _link_equations, _describe_plots):
        app.connect("doctree-read", step)
    app.connect("source-read", _fold_cells)
    app.add_post_transform(_CaptionPlots)
    app.connect("builder-inited", _copy_explorer_scripts)
    app.connect("builder-inited", _offer_package)
    app.connect("html-page-context", _add_explorer_scripts)
    app.connect("html-page-context", _drop_thebe, priority=900)
    app.add_directive("command-help", _CommandHelp)
    return {"parallel_read_safe": False, "parallel_write_safe": True}
