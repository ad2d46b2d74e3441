"""Run the manual's examples, and check the output that is shown below each.

``python docs/examples.py [--update] [PAGE ...]``. ``make docs`` runs it.

An example is a block of ``python``, or of ``console`` whose commands begin with ``$``. The examples
of one page share their variables and their folder. Words must match, and numbers to their last
digit. Output that is marked ``noisy`` depends on shots or on the processor's rounding, and there
numbers need only be of the same size.
"""

import argparse
import contextlib
import io
import os
import re
import subprocess
import sys
import tempfile
import warnings
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from decimal import Decimal
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
EXAMPLE = re.compile(
    r"^```python\n(?P<code>.*?)^```\n(?:\n```text(?P<noisy> noisy)?\n(?P<shown>.*?)^```\n)?"
    r"|^```console(?P<noisy_console> noisy)?\n(?P<session>\$ .*?)^```\n",
    re.DOTALL | re.MULTILINE,
)
NUMBER = re.compile(r"([-+]?\d+(?:,\d{3})*\.?\d*(?:e[-+]\d+)?)")
# Any two numbers below this are both rounding error.
ROUNDING = 1e-9
# Noisy numbers may differ by this factor, or by this many units of their last digit.
NOISE_FACTOR, NOISE_UNITS = 4, 10


def matches(shown: str, found: str, noisy: bool = False) -> bool:
    shown_lines, found_lines = shown.splitlines(), found.splitlines()
    return len(shown_lines) == len(found_lines) and all(
        _lines_match(one, other, noisy) for one, other in zip(shown_lines, found_lines, strict=True)
    )


def _lines_match(shown: str, found: str, noisy: bool) -> bool:
    if shown.startswith("Converged:"):  # a result's line of counts, which ends with a time
        noisy, shown, found = True, shown.rpartition(",")[0], found.rpartition(",")[0]
    one, other = NUMBER.split(shown), NUMBER.split(found)
    words = [["".join(word.split()) for word in parts[::2]] for parts in (one, other)]
    return words[0] == words[1] and all(
        _numbers_match(*pair, noisy) for pair in zip(one[1::2], other[1::2], strict=True)
    )


def _numbers_match(shown: str, found: str, noisy: bool) -> bool:
    one, other = (Decimal(text.replace(",", "")) for text in (shown, found))
    if abs(one - other) <= ROUNDING:
        return True
    last_place = min(int(number.as_tuple().exponent) for number in (one, other))
    unit = Decimal(10) ** last_place if last_place < 0 else 0
    if not noisy:
        return abs(one - other) <= unit
    same_size = one * other > 0 and max(one / other, other / one) <= NOISE_FACTOR
    return same_size or abs(one - other) <= NOISE_UNITS * unit


def _python_output(code: str, namespace: dict[str, Any]) -> str:
    printed = io.StringIO()

    def show(message: Any, category: type[Warning], *_: Any) -> None:
        if issubclass(category, UserWarning):
            print(f"{category.__name__}: {message}")

    with contextlib.redirect_stdout(printed), warnings.catch_warnings():
        warnings.showwarning = show
        exec(code, namespace)
    return printed.getvalue()


def _console_output(session: str) -> str:
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    lines = []
    for command in re.findall(r"^\$ (.*)", session, re.MULTILINE):
        options: dict[str, Any] = {"env": os.environ | {"PATH": path}, "encoding": "utf-8"}
        lines += [f"$ {command}\n", subprocess.check_output(command, shell=True, **options)]
    return "".join(lines)


def _outputs(text: str) -> Iterator[tuple[re.Match[str], str, str]]:
    """Each example, with the name of the group that shows its output, and its real output."""
    namespace: dict[str, Any] = {"__name__": "example"}
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        for example in EXAMPLE.finditer(text):
            if example["session"]:
                yield example, "session", _console_output(example["session"])
            else:
                yield example, "shown", _python_output(example["code"], namespace)


def check(page: Path, update: bool = False) -> list[str]:
    """A complaint for each example that differs. With ``update``, its output is rewritten."""
    text, complaints = page.read_text(encoding="utf-8"), []
    for example, group, found in reversed(list(_outputs(text))):
        if matches(example[group] or "", found, bool(example["noisy"] or example["noisy_console"])):
            continue
        if update and example[group] is not None:
            text = text[: example.start(group)] + found + text[example.end(group) :]
            page.write_text(text, encoding="utf-8")
        else:
            line = text.count("\n", 0, example.start()) + 1
            complaints.append(f"{page}:{line} shows\n{example[group] or ''}and gives\n{found}")
    return complaints


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("pages", nargs="*", type=lambda name: Path(name).resolve(), default=PAGES)
    parser.add_argument("--update", action="store_true", help="rewrite the output that differs")
    arguments = parser.parse_args()
    with ProcessPoolExecutor(min(os.cpu_count() or 1, 4)) as pool:
        checks = [pool.submit(check, page, arguments.update) for page in arguments.pages]
        failures = [complaint for done in checks for complaint in done.result()]
    sys.exit("\n".join(failures) or None)
