"""The manual's links lead somewhere, and the examples in docstrings hold.

``make docs`` runs the examples of the manual itself.
"""

import doctest
import importlib
import inspect
import pkgutil
import re
import runpy
from pathlib import Path

import pytest

import pl_gev

ROOT = Path(__file__).parents[2]
EXAMPLES = runpy.run_path(str(ROOT / "docs" / "examples.py"))
PAGES = EXAMPLES["PAGES"]


def text(page):
    return page.read_text(encoding="utf-8")


def anchors(page):
    headings = re.findall(r"^#+ (.*)", text(page), flags=re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize(
    "page", [*PAGES, ROOT / "CHANGELOG.md"], ids=lambda page: str(page.relative_to(ROOT))
)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#\s]*)#?([^)\s]*)\)", text(page)):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or anchor in anchors(target), f"{path}#{anchor}"


def test_the_readme_lists_every_page():
    names = [page.relative_to(ROOT).as_posix() for page in PAGES[1:]]
    assert [name for name in names if name not in text(PAGES[0])] == []


def test_the_reference_lists_every_public_name():
    listed = re.findall(r"^   (\w+)$", text(ROOT / "docs/reference/api.rst"), re.MULTILINE)
    assert (listed[0], sorted(listed)) == ("solve", sorted(pl_gev.__all__))


def test_every_argument_of_solve_is_described_once():
    described = re.findall(r"^ {4}(\w+): ", inspect.getdoc(pl_gev.solve), re.MULTILINE)
    arguments = [name for name in described if not name.endswith(("Error", "Warning"))]
    assert sorted(arguments) == sorted(inspect.signature(pl_gev.solve).parameters)


@pytest.mark.parametrize(
    ("shown", "found", "exactly", "with_noise"),
    [
        ("x = 1.2345", "x =  1.2346", True, True),
        ("x = 1.2345", "x = 1.2348", False, True),
        ("bound 3.1e-15", "bound 8.0e-13", True, True),
        ("12 jobs", "13 jobs", False, True),
        ("12 jobs", "1,200 jobs", False, False),
        ("0.50+1.00j", "0.50-1.00j", False, False),
        ("converged", "stalled", False, False),
        ("one", "one\ntwo", False, False),
    ],
)
def test_which_outputs_of_an_example_match(shown, found, exactly, with_noise):
    matches = EXAMPLES["matches"]
    assert (matches(shown, found), matches(shown, found, noisy=True)) == (exactly, with_noise)


def test_an_example_whose_output_has_changed_is_reported_or_updated(tmp_path):
    page = tmp_path / "page.md"
    page.write_text("```python\nx = 2\n```\n\n```python\nprint(x + 2)\n```\n\n```text\n5\n```\n")
    (complaint,) = EXAMPLES["check"](page)
    assert complaint.endswith("page.md:5 shows\n5\nand gives\n4\n")
    assert EXAMPLES["check"](page, update=True) == EXAMPLES["check"](page) == []


def test_docstring_examples_hold(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = [module.name for module in pkgutil.walk_packages(pl_gev.__path__, "pl_gev.")]
    outcomes = [
        doctest.testmod(importlib.import_module(name)) for name in names if "__main__" not in name
    ]
    assert sum(outcome.failed for outcome in outcomes) == 0
    assert sum(outcome.attempted for outcome in outcomes) > 20
