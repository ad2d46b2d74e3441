"""Octave's text format, which its `save` writes by default, whatever the file's suffix."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from itertools import islice

import numpy as np

from pl_gev._files.coordinates import assemble, fields, indices, read_rows, whole_number
from pl_gev._files.faults import HEAD, MAX_VARIABLES, FileFault, check_items
from pl_gev._files.lines import content_lines, line_at
from pl_gev._files.variables import Variable

_HEADER = re.compile(r"[#%] *+name: *+(\S++)\s*+[#%] *+type: *+(?:global )?+(.*)")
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
    text: str

    def size(self, keyword: str) -> int:
        if keyword not in self.keywords:
            raise FileFault(
                f"the header has no '# {keyword}:' line", "Save the file again.", self.line
            )
        return whole_number(self.keywords[keyword], self.line)

    def shape(self) -> tuple[int, ...]:
        if "ndims" in self.keywords and (first := next(content_lines(self.text, self.line), None)):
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
    return _HEADER.search(text, 0, HEAD) is not None


def read(text: str) -> list[Variable]:
    """The variables, and the fields of scalar structs."""
    variables = []
    # For each block that is still to come inside another: its name's prefix, or None in a cell.
    pending: list[tuple[str | None, int]] = []
    for block in _blocks(text):
        prefix, left = pending.pop() if pending else ("", 1)
        if left > 1:
            pending.append((prefix, left - 1))
        name = f"{prefix}{block.name}"
        if prefix is not None:
            shape = block.shape() if _NUMERIC_TYPE.fullmatch(block.type) else None
            variables.append(Variable(name, shape, partial(_load, block), block.line, bool(prefix)))
        if members := block.members():
            is_read = prefix is not None and block.type == "scalar struct"
            pending.append((f"{name}." if is_read else None, members))
    return variables


def _blocks(text: str) -> Iterator[_Block]:
    headers = list(islice(_HEADER.finditer(text), MAX_VARIABLES + 1))
    check_items(len(headers), MAX_VARIABLES, "variables")
    line = line_at(text, headers[0].start())
    ends = [header.start() for header in headers[1:]] + [len(text)]
    for header, end in zip(headers, ends, strict=True):
        part = text[header.start() : end]
        yield _Block(
            header[1], header[2].strip(), line, dict(_KEYWORD.findall(part, 0, HEAD)), part
        )
        line += part.count("\n")


def _load(block: _Block) -> np.ndarray:
    order = block.shape()[0]
    rows_of = partial(read_rows, block.text, block.line)
    if "diagonal" in block.type:
        matrix = np.diag(rows_of(order, 1)[0][:, 0])
    elif "permutation" in block.type:
        table, lines = rows_of(order, 1)
        matrix = np.eye(order)[indices(table[:, 0], order, lines)]
        matrix = matrix.T if block.keywords.get("orient") == "c" else matrix
    elif "sparse" in block.type:
        table, lines = rows_of(block.size("nnz"), 3)
        rows, columns = (indices(table[:, n], order, lines) for n in (0, 1))
        matrix = assemble(order, rows, columns, table[:, 2], lines)
    elif "ndims" in block.keywords:
        entries = re.sub(r"(?m)^[ \t]*+\d.*", "", block.text, count=1)  # without the sizes
        matrix = read_rows(entries, block.line, order**2, 1)[0].reshape(order, order).T
    else:
        matrix = rows_of(order, order)[0]
    return matrix.astype(complex) if "complex" in block.type else matrix
