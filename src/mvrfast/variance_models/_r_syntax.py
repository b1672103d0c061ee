"""Gives R's spellings in a formula their meaning, or refuses them with the spelling to use.

formulaic runs the inside of a call as Python, where some of them would mean something else.
"""

import ast
import re
from typing import Any

import numpy as np

from mvrfast._errors import InputError

_QUOTED = re.compile(r"""("[^"]*"|'[^']*'|`[^`]*`)""")
_REFUSED = {
    r"%%": "write % for the remainder",
    r"%/%": "write // for division without remainder",
    r"!(?!=)": "write ~ for 'not', as in I(~(age > 50))",
    r"&&|\|\|": "write & and |, with each comparison in brackets",
    r"\brelevel\s*\(": "to choose the reference level, write C(group, contr.treatment('control'))",
    r"\bas\.numeric\s*\(": "a column of numbers is a slope as it is",
    r"\bns\s*\(": "for a natural spline, write cr(time, df=3, constraints='center')",
    r"\bifelse\s*\(": "write np.where(condition, yes, no)",
    r"\boffset\s*\(": "there are no offsets; subtract it from the values",
}


def as_python(formula: str) -> str:
    parts = _QUOTED.split(formula)
    code = " ".join(parts[::2])
    for pattern, advice in _REFUSED.items():
        if found := re.search(pattern, code):
            spelling = found[0].rstrip("( ")
            raise InputError(f"the formula {formula!r} has R's {spelling}; {advice}")
    parts[::2] = [re.sub(r"\bas\.factor\b", "factor", x).replace("^", "**") for x in parts[::2]]
    return "".join(parts)


def as_written(name: str, formula: str) -> str:
    """The name of a term or a coefficient, with powers spelt as in the formula."""
    return name if "**" in formula else name.replace(" ** ", " ^ ")


def check_precedence(expression: str, formula: str) -> None:
    """R reads `a > 1 & b` as `(a > 1) & b`, and Python as `a > (1 & b)`."""
    for node in ast.walk(ast.parse(re.sub(r"`[^`]*`", "x", expression))):
        sides = [node.left, *node.comparators] if isinstance(node, ast.Compare) else []
        if any(isinstance(getattr(side, "op", None), ast.BitAnd | ast.BitOr) for side in sides):
            raise InputError(
                f"the formula {formula!r} mixes a comparison with & or |; put each comparison in "
                "brackets, as in I((age > 50) & (dose > 0))"
            )


def functions() -> dict[str, Any]:
    """R's common names that formulaic lacks."""
    from formulaic.transforms import C

    def factor(values: Any, levels: Any = None) -> Any:
        return C(values, levels=levels)

    def log(values: Any, base: float = np.e) -> Any:
        return np.log(values) / np.log(base)

    constants = {"TRUE": True, "FALSE": False}
    return constants | {"factor": factor, "c": lambda *x: list(x), "log": log, "sqrt": np.sqrt}
