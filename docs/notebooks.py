"""A MkDocs hook that makes a notebook of each lesson, and links it from the lesson's page."""

import base64
import mimetypes
import re
from pathlib import Path

import jupytext
from mkdocs.structure.files import File

KERNEL = {"name": "python3", "display_name": "Python 3", "language": "python"}


def notebook_of(page):
    """Its pictures are embedded, so that it can be opened anywhere."""

    def embedded(found):
        picture = page.parent / found[2]
        content = base64.b64encode(picture.read_bytes()).decode()
        return f"{found[1]}(data:{mimetypes.guess_type(picture)[0]};base64,{content})"

    text = re.sub(r"(!\[.*?\])\((.+?)\)", embedded, page.read_text("utf-8"))
    notebook = jupytext.reads(re.sub(r"\]\(([^():]+?)\.md\b", r"](\1.html", text), "md")
    notebook.metadata["kernelspec"] = KERNEL
    return jupytext.writes(notebook, "ipynb")


def on_files(files, config):
    for lesson in [file for file in files if file.src_uri.startswith("course/")]:
        name = lesson.src_uri.removesuffix(".md") + ".ipynb"
        files.append(File.generated(config, name, content=notebook_of(Path(lesson.abs_src_path))))


def on_page_markdown(markdown, page, **_):
    link = f"\n\n[Download this lesson as a Jupyter notebook]({page.file.name}.ipynb)\n"
    return markdown.replace("\n", link, 1) if page.file.src_uri.startswith("course/") else markdown
