"""The manual as a site: `make docs`. It has the layout of the repository, so links work in both."""

import re
from pathlib import Path
from typing import Any

from docutils import nodes
from latex2mathml.converter import convert
from sphinx import addnodes
from sphinx.util import logging

import pl_gev

project, version, copyright = "pl_gev", pl_gev.__version__, "2026, the pl_gev developers"
extensions = [
    "myst_nb",
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "sphinx.ext.napoleon",
    "sphinx.ext.viewcode",
    "sphinx_copybutton",
]
root_doc = "docs/index"
include_patterns = ["*.md", "docs/*.md", "docs/reference/**", "tutorials/*.md", "tutorials/*.ipynb"]
templates_path = [str(Path(__file__).parent / "templates")]

smartquotes = False  # a reader copies "converged" into code
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 4
nb_execution_mode = "off"  # the tests run the notebooks

autodoc_member_order = "bysource"
autodoc_typehints = "none"
# Members without a docstring are listed too, so that check_not_blank sees them.
autodoc_default_options = {"undoc-members": True}
# On some systems, names of files that differ only in case are the same.
autosummary_filename_map = {f"pl_gev.{n}": f"pl_gev.{n}-class" for n in ("Estimate", "Resources")}
napoleon_numpy_docstring = False  # a second pass would undo keep_colons
napoleon_use_ivar = True
napoleon_custom_sections = [
    (heading, "params_style")
    for heading in re.findall(r"^    (\w[\w ]+):$", pl_gev.solve.__doc__ or "", re.MULTILINE)
    if heading not in ("Returns", "Raises", "Warns")
]
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = f"pl_gev {version}"
html_extra_path = ["index.html"]
html_static_path = ["manual.css"]
html_css_files = ["manual.css"]
html_copy_source = False
html_math_renderer = "mathml"  # browsers draw it themselves, so the manual reads offline

copybutton_selector = "div:not(.highlight-text, .output) > div.highlight > pre"
copybutton_prompt_text = r">>> |\.\.\. |\$ "
copybutton_prompt_is_regexp = True

# Such as 1e-7, −0.5, 4 x 4, 5 × 10⁵, 1.99 ± 0.08, 4.5 million and 23 s.
_ONE_NUMBER = r"[-−±]?\d[\d.,]*(?:e-?\d+)?[⁻⁰¹²³⁴-⁹]*"
NUMBER = re.compile(
    rf"(?<!\w)({_ONE_NUMBER}(?: [x×±/] {_ONE_NUMBER})*(?: (?:million|[mµ]?s|[MG]i?B)\b)?)"
)


def write_formula(writer: Any, node: nodes.Element) -> None:
    block = isinstance(node, nodes.math_block)
    formula = convert(node.astext(), display="block" if block else "inline")
    writer.body.append(f"<p>{formula}</p>" if block else formula)
    raise nodes.SkipNode


def keep_numbers_whole(app: Any, page: nodes.document, name: str) -> None:
    """A browser would break a line at a number's minus sign, or at a space inside it."""
    for text in list(page.findall(nodes.Text)):
        if isinstance(text.parent, nodes.FixedTextElement | nodes.literal | nodes.math):
            continue
        parts = NUMBER.split(text)
        if any(re.search("[- −]", number) for number in parts[1::2]):
            pieces = [
                nodes.inline(part, part, classes=["number"]) if index % 2 else nodes.Text(part)
                for index, part in enumerate(parts)
            ]
            text.parent.replace(text, pieces)


def keep_printed_numbers_whole(app: Any, name: str, _: str, context: Any, page: Any) -> None:
    """The same in long lines of output, which are plain text until they are highlighted."""

    def marked(block: re.Match[str]) -> str:
        return re.sub(r"\d[\d.]*e-\d+", r'<span class="number">\g<0></span>', block[0])

    if "body" in context:
        context["body"] = re.sub(r"<pre>.*?</pre>", marked, context["body"], flags=re.DOTALL)


def list_notebooks_under_their_index(app: Any, name: str, source: list[str]) -> None:
    """The index is read on GitHub too, where a toctree would show as code."""
    if name == "tutorials/README":
        source[0] += "\n```{toctree}\n:glob:\n:hidden:\n\n[0-9]*\n```\n"


def keep_colons(app: Any, kind: str, name: str, _: Any, __: Any, lines: list[str]) -> None:
    """Napoleon takes what stands before an attribute's first colon for its type. Give it none."""
    if kind in ("attribute", "property") and any(lines):
        lines[0] = f": {lines[0]}"


def hide_private_fields(app: Any, *about: Any) -> tuple[str, str] | None:
    """A dataclass lists them among its arguments."""
    signature, returns = about[-2:]
    return signature and (re.sub(r", _\w+(=\w+)?", "", signature), returns)


def check_not_blank(app: Any, page: nodes.document) -> None:
    for entry in page.findall(addnodes.desc):
        if not entry[-1].astext().strip():
            logging.getLogger(__name__).warning("%s has no description", entry[0].astext())


def setup(app: Any) -> None:
    app.add_html_math_renderer("mathml", (write_formula, None), (write_formula, None))
    app.connect("source-read", list_notebooks_under_their_index)
    app.connect("autodoc-process-docstring", keep_colons, priority=100)
    app.connect("autodoc-process-signature", hide_private_fields)
    app.connect("doctree-read", check_not_blank)
    app.connect("doctree-resolved", keep_numbers_whole)
    app.connect("html-page-context", keep_printed_numbers_whole)
