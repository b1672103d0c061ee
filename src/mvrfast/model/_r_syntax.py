"""Gives R's spellings in a formula their meaning, or refuses them with the spelling to use.

formulaic runs the inside of a call as Python, where some of them would mean something else.
"""

import ast
import re
from collections.abc import Collection
from typing import Any

import numpy as np

from mvrfast._support.errors import InputError

_QUOTED = re.compile(r"""("[^"]*"|'[^']*'|`[^`]*`)""")
_AND_OR = (ast.BitAnd, ast.BitOr)
_LOGICAL = (*_AND_OR, ast.Invert)
_REFUSED = {
    r"%%": "write % for the remainder",
    r"%/%": "write // for division without remainder",
    r"!(?!=)": "write ~ for 'not', as in I(~(age > 50))",
    r"&&|\|\|": "write & and |, with each comparison in brackets",
    r"\brelevel\s*\(": "to choose the reference level, write C(group, contr.treatment('control'))",
    r"\bas\.numeric\s*\(": "put the numbers in a column, which is then a slope as it is",
    r"\bns\s*\(": "for a natural spline, write cr(time, df=3, constraints='center')",
    r"\bifelse\s*\(": "write np.where(condition, yes, no)",
    r"\blabels\s*=(?!=)": "rename the levels in the table of samples",
    r"\boffset\s*\(": "there are no offsets; subtract it from the values",
}


def as_python(formula: str, columns: Collection[str]) -> str:
    parts = _QUOTED.split(formula)
    code = " ".join(parts[::2])
    for pattern, advice in _REFUSED.items():
        if found := re.search(pattern, code):
            spelling = found[0].rstrip("( =")
            raise InputError(f"the formula {formula!r} has R's {spelling}; {advice}")
    parts[::2] = [re.sub(r"\bas\.factor\b", "factor", x).replace("^", "**") for x in parts[::2]]
    # Names such as my.dose are common in R, and an attribute in Python.
    for name in (name for name in columns if re.fullmatch(r"[A-Za-z]\w*(\.\w+)+", name)):
        whole = rf"(?<![\w.`]){re.escape(name)}(?![\w.`(])"
        parts[::2] = [re.sub(whole, f"`{name}`", x) for x in parts[::2]]
    return "".join(parts)


def as_written(name: str, formula: str) -> str:
    """The name of a term or a coefficient, with powers spelt as in the formula."""
    return name if "**" in formula else name.replace(" ** ", " ^ ")


def check_call(expression: str, formula: str, flags: Collection[str]) -> None:
    """Refuse what Python would read otherwise than R. `flags` are the columns of True and False."""

    def is_logical(node: ast.AST) -> bool:
        named = isinstance(node, ast.Name) and node.id in flags
        return named or isinstance(node, ast.Compare) or _has_operator(node, _LOGICAL)

    try:
        tree = ast.parse(re.sub(r"`[^`]*`", "_", expression))
    except SyntaxError:
        raise InputError(
            f"the formula {formula!r} cannot be used: {expression} is read as Python; write R's "
            "1:3 as c(1, 2, 3), and x %in% c(1, 2) as x.isin(c(1, 2))"
        ) from None
    for node in ast.walk(tree):
        sides = [child for child in ast.iter_child_nodes(node) if isinstance(child, ast.expr)]
        # R reads a > 1 & b as (a > 1) & b, and Python as a > (1 & b).
        if isinstance(node, ast.Compare) and any(_has_operator(x, _AND_OR) for x in sides):
            raise InputError(
                f"the formula {formula!r} mixes a comparison with & or |; put each comparison in "
                "brackets, as in I((age > 50) & (dose > 0))"
            )
        # In Python, True + True would be True.
        if _has_operator(node, (ast.Add, ast.Sub, ast.USub)) and all(map(is_logical, sides)):
            raise InputError(
                f"the formula {formula!r} adds or subtracts comparisons; make a number of the "
                "first, as in I(1 * (age > 50) + (dose > 0))"
            )


def _has_operator(node: ast.AST, kinds: tuple[type, ...]) -> bool:
    return isinstance(getattr(node, "op", None), kinds)


def functions() -> dict[str, Any]:
    """R's common names that formulaic lacks."""
    from formulaic.transforms import C

    def factor(values: Any, levels: Any = None) -> Any:
        return C(values, levels=levels)

    def log(values: Any, base: float = np.e) -> Any:
        return np.log(values) / np.log(base)

    constants = {"TRUE": True, "FALSE": False}
    return constants | {"factor": factor, "c": lambda *x: list(x), "log": log, "sqrt": np.sqrt}
