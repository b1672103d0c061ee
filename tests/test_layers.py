"""Imports point one way, as docs/architecture.md draws them."""

import ast
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

import mvrfast as mf

PACKAGE = Path(mf.__file__).parent
# Each may import those after it. What is not listed is a shared helper, and comes last.
LAYERS = ["__main__", "cli", "__init__", "batch", "_pipeline", "plots", "report", "io", "_scaler"]
LAYERS += ["variance_models", "dependence", "inference", "regularization", "model", "kernels"]
METHODS = LAYERS.index("variance_models")
MODULES = {
    path.relative_to(PACKAGE).with_suffix("").parts: path for path in sorted(PACKAGE.rglob("*.py"))
}


def imported(path):
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import):
            yield from (tuple(own.name.split(".")) for own in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from ((*node.module.split("."), own.name) for own in node.names)


def own_imports(path):
    for first, *rest in imported(path):
        if first == "mvrfast" and rest[0] != "_core":
            choices = tuple(rest), (*rest, "__init__"), tuple(rest[:-1]), (*rest[:-1], "__init__")
            yield next(own for own in choices if own in MODULES)


def depth(module):
    return LAYERS.index(module[0]) if module[0] in LAYERS else len(LAYERS)


def test_no_module_imports_a_layer_above_it():
    graph = {module: set(own_imports(path)) for module, path in MODULES.items()}
    assert [(a, b) for a in graph for b in graph[a] if depth(b) < depth(a)] == []
    assert len(list(TopologicalSorter(graph).static_order())) == len(MODULES)


@pytest.mark.parametrize("edge", ["click", "matplotlib", "jinja2", "openpyxl"])
def test_methods_know_no_files_plots_or_terminals(edge):
    users = [own for own, path in MODULES.items() if edge in {name[0] for name in imported(path)}]
    assert users
    assert max(map(depth, users)) < METHODS
