"""Making a folder's files, and reading them back."""

from pathlib import Path

from networks import ROOT


def put(folder, files):
    """Write each text under its relative path."""
    for name, text in files.items():
        Path(folder, name).parent.mkdir(parents=True, exist_ok=True)
        Path(folder, name).write_text(text, encoding="utf-8", newline="\n")


def contents(folder, pattern="*"):
    """The bytes of each file that matches, by its relative path."""
    files = filter(Path.is_file, Path(folder).glob(pattern))
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}


def texts(folder, pattern="*"):
    return {name: data.decode() for name, data in contents(folder, pattern).items()}


def put_tiny_book(root, intro="# Tiny\n"):
    """The sources of a book of one page, with the real settings."""
    put(root, {"_toc.yml": "format: jb-book\nroot: book/intro", "book/intro.md": intro})
    put(root, {"book/explorer.js": "", "book/_static/book.css": "", "notebooks/.keep": ""})
    put(root, texts(ROOT, "_config.yml") | texts(ROOT, "book/moved_headings.yml"))
