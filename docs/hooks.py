"""Build steps for the site: examples run for real, and formulas become MathML, which needs no script.

A page asks for a cell of an example with `<!-- example: FILE CELL -->`, for a command with
`<!-- shell: COMMAND -->` and for a file with `<!-- file: NAME -->`. All run in one copy of `examples/`,
and the pictures that they save there are published under `generated/`. `<!-- headline: README.md -->` repeats
the figures of that page. `<!-- gallery: FILE -->` shows a whole file of `examples/gallery/`, and what it prints.
"""

import contextlib
import functools
import html
import io
import os
import re
import shutil
import subprocess
import sys
import tempfile
import textwrap
from pathlib import Path

from latex2mathml.converter import convert
from mkdocs.structure.files import File

DIRECTIVE = re.compile(r"<!-- (example|shell|file|headline|gallery): (.*?) -->")
_scratch = tempfile.TemporaryDirectory()
FOLDER = Path(_scratch.name)


def _output(text):
    """Output wraps to the page. With a table in it, it scrolls instead, so the line on the input is broken here."""
    css = ".output"
    if re.search(r"(?m)^-+  -+", text):
        css += " .table"
        text = re.sub(r"(?m)^Read .*", lambda line: textwrap.fill(line[0], 88), text)
    return f"\n\n``` {{.text {css}}}\n{text.rstrip()}\n```" if text.strip() else ""


def _continued(command):
    """A command in lines that fit the page, with each option beside its value."""
    lines = []
    for piece in re.split(r" (?=--)", command):
        if lines and len(lines[-1]) + len(piece) < 70:
            lines[-1] += f" {piece}"
        else:
            lines.append(piece)
    return " \\\n  ".join(lines)


@functools.cache
def _cells(name):
    _, *pieces = re.split(r"(?m)^# %% (\w+)\n", (FOLDER / name).read_text("utf-8"))
    namespace, cells = {"__name__": "example"}, {}
    for cell, code in zip(pieces[::2], pieces[1::2], strict=True):
        with contextlib.chdir(FOLDER), contextlib.redirect_stdout(io.StringIO()) as printed:
            exec(compile(code, name, "exec"), namespace)
        cells[cell] = f"```python\n{code.strip()}\n```{_output(printed.getvalue())}"
    return cells


@functools.cache
def _gallery():
    """Each file with its output. One process runs them all as plain Python, ten times faster than compiling them."""
    files = sorted((FOLDER / "gallery").glob("*.py"))
    program = r"import runpy, sys; [(runpy.run_path(file), print(end='\0')) for file in sys.argv[1:]]"
    # The kernels' hashes wrap around on purpose, which NumPy reports when they are not compiled.
    command = [sys.executable, "-W", "ignore:overflow encountered", "-c", program, *files]
    printed = subprocess.check_output(command, env=os.environ | {"NUMBA_DISABLE_JIT": "1"}, text=True)
    return {
        file.name: f'```python title="{file.name}"\n{file.read_text("utf-8").strip()}\n```{_output(text)}'
        for file, text in zip(files, printed.split("\0")[:-1], strict=True)
    }


@functools.cache
def _expand(kind, what):
    if kind == "gallery":
        return _gallery()[what]
    if kind == "example":
        name, cell = what.split()
        return _cells(name)[cell]
    if kind == "headline":
        page = (Path(__file__).parents[1] / what).read_text("utf-8")
        return re.search(r"(?s)## How good it is\n(.*?)\n## ", page)[1].replace("](docs/", "](")
    if kind == "file":
        return f'```{Path(what).suffix[1:]} title="{what}"\n{(FOLDER / what).read_text("utf-8").strip()}\n```'
    path = os.pathsep.join([os.path.dirname(sys.executable), os.environ["PATH"]])
    options = {"cwd": FOLDER, "env": os.environ | {"PATH": path}, "stderr": subprocess.STDOUT, "text": True}
    printed = subprocess.check_output(what, shell=True, **options)
    return f"```sh\n{_continued(what)}\n```{_output(re.sub(r'(?m)^Compiling.*.', '', printed))}"


def on_files(files, config):
    shutil.copytree(Path(config.docs_dir, "examples"), FOLDER, dirs_exist_ok=True)
    for page in files.documentation_pages():
        page.content_string = DIRECTIVE.sub(lambda found: _expand(*found.groups()), page.content_string)
    for picture in FOLDER.glob("*.png"):
        files.append(File.generated(config, f"generated/{picture.name}", content=picture.read_bytes()))


def on_page_content(content, **_):
    def formula(found):
        block = found[1] == "div"
        markup = convert(html.unescape(found[2]), display="block" if block else "inline")
        return f'<div class="formula">{markup}</div>' if block else markup

    return re.sub(r'(?s)<(span|div) class="arithmatex">\\[(\[](.*?)\\[)\]]</\1>', formula, content)
