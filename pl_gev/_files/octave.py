"""Octave's text format, which its `save` writes by default, whatever the file's suffix."""

import math
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from pl_gev._files.coordinates import check_count, claim, fields, index, whole_number
from pl_gev._files.entries import require_number
from pl_gev._files.faults import FileFault
from pl_gev._files.lines import Line, content_lines
from pl_gev._files.variables import Variable

_HEADER = re.compile(
    r"^[ \t]*+[#%] *+name: *+(\S++)\s*+[#%] *+type: *+(?:global )?+(.*)", re.MULTILINE
)
_KEYWORD = re.compile(r"^[ \t]*+[#%] *+(\w++): *+(\S++)", re.MULTILINE)
_NUMERIC_TYPE = re.compile(
    r"(?:(?:float|complex|sparse|diagonal|permutation|bool|u?int\d\d?) ){0,3}(?:matrix|scalar)|bool"
)


@dataclass(frozen=True)
class _Block:
    """One variable's part of the text."""

    name: str
    type: str
    line: int
    keywords: dict[str, str]
    body: list[Line]

    def size(self, keyword: str) -> int:
        if keyword not in self.keywords:
            raise FileFault(
                f"the header has no '# {keyword}:' line", "Save the file again.", self.line
            )
        return whole_number(self.keywords[keyword], self.line)

    def shape(self) -> tuple[int, ...]:
        if "ndims" in self.keywords and self.body:
            first = self.body[0]
            sizes = fields(first, min(self.size("ndims"), 32))
            return tuple(whole_number(size, first.number) for size in sizes)
        if self.type == "permutation matrix":
            return self.size("size"), self.size("size")
        if self.type.endswith(("scalar", "bool")):
            return 1, 1
        return self.size("rows"), self.size("columns")

    def members(self) -> int:
        """How many of the blocks that follow lie directly inside this one."""
        if self.type == "cell":
            return math.prod(self.shape())
        holds_fields = self.type in ("struct", "scalar struct", "class", "function handle")
        return self.size("length") if holds_fields and "length" in self.keywords else 0


def has_header(text: str) -> bool:
    """Whether the text declares an Octave variable."""
    return _HEADER.search(text) is not None


def read(text: str) -> list[Variable]:
    """The top-level variables."""
    variables, nested = [], 0
    for block in _blocks(text):
        if nested:
            nested -= 1
        else:
            shape = block.shape() if _NUMERIC_TYPE.fullmatch(block.type) else None
            variables.append(Variable(block.name, shape, partial(_load, block), block.line))
        nested += block.members()
    return variables


def _blocks(text: str) -> Iterator[_Block]:
    headers = list(_HEADER.finditer(text))
    line = text.count("\n", 0, headers[0].start()) + 1
    ends = [header.start() for header in headers[1:]] + [len(text)]
    for header, end in zip(headers, ends, strict=True):
        part = text[header.start() : end]
        keywords = dict(_KEYWORD.findall(part))
        yield _Block(header[1], header[2].strip(), line, keywords, content_lines(part, line))
        line += part.count("\n")


def _load(block: _Block) -> np.ndarray:
    order = block.shape()[0]
    for word, load in _LAYOUTS.items():
        if word in block.type:
            matrix = load(block, order)
            break
    else:
        if "ndims" in block.keywords:
            matrix = _table(block.body[1:], order**2, 1, block.line).reshape(order, order).T
        else:
            matrix = _table(block.body, order, order, block.line)
    return matrix.astype(complex) if "complex" in block.type else matrix


def _table(body: list[Line], rows: int, columns: int, header_line: int) -> np.ndarray:
    check_count(body, rows, header_line)
    return np.array(
        [[require_number(text, line.number) for text in fields(line, columns)] for line in body]
    )


def _diagonal(block: _Block, order: int) -> np.ndarray:
    return np.diag(_table(block.body, order, 1, block.line)[:, 0])


def _permutation(block: _Block, order: int) -> np.ndarray:
    check_count(block.body, order, block.line)
    rows = np.eye(order)[[index(line.text.strip(), order, line.number) for line in block.body]]
    return rows.T if block.keywords.get("orient") == "c" else rows


def _sparse(block: _Block, order: int) -> np.ndarray:
    check_count(block.body, block.size("nnz"), block.line)
    matrix = np.zeros((order, order), complex)
    taken: dict[tuple[int, int], int] = {}
    for line in block.body:
        row, column, value = fields(line, 3)
        position = index(row, order, line.number), index(column, order, line.number)
        claim(taken, position, line.number)
        matrix[position] = require_number(value, line.number)
    return matrix if matrix.imag.any() else matrix.real


_LAYOUTS: dict[str, Callable[[_Block, int], np.ndarray]] = {
    "diagonal": _diagonal,
    "permutation": _permutation,
    "sparse": _sparse,
}
