"""Who may import whom. Imports inside functions count."""

import ast
from graphlib import CycleError, TopologicalSorter
from importlib.util import resolve_name
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]


def imports_of(path, package):
    """Full names of what a file imports: modules, and names in modules."""
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), package)
            yield from (f"{module}.{alias.name}" for alias in node.names)


def graph_of(folder):
    """For each module of a package, the others that it imports."""
    files = {
        ".".join(path.relative_to(folder.parent).with_suffix("").parts).removesuffix(
            ".__init__"
        ): path
        for path in folder.rglob("*.py")
    }
    graph = {}
    for module, path in files.items():
        package = module if path.stem == "__init__" else module.rpartition(".")[0]
        names = imports_of(path, package)
        graph[module] = {n if n in files else n.rpartition(".")[0] for n in names} & files.keys()
        graph[module].discard(module)
    return graph


def a_cycle(graph):
    try:
        TopologicalSorter(graph).prepare()
    except CycleError as error:
        return error.args[1][::-1]
    return []


def test_a_cycle_through_a_function_is_found(tmp_path):
    (folder := tmp_path / "package").mkdir()
    (folder / "__init__.py").write_text("from . import a")
    (folder / "a.py").write_text("from .b import name")
    (folder / "b.py").write_text("import os")
    assert a_cycle(graph_of(folder)) == []
    (folder / "b.py").write_text("def name():\n    import package.a")
    assert set(a_cycle(graph_of(folder))) == {"package.a", "package.b"}


def test_no_module_imports_one_that_imports_it():
    assert a_cycle(graph_of(ROOT / "mvcp")) == []


def test_the_package_and_the_builds_scripts_need_no_benchmark_or_test():
    for path in [*ROOT.glob("mvcp/**/*.py"), *ROOT.glob("csrc/**/*.py"), ROOT / "setup.py"]:
        package = ".".join(path.parent.relative_to(ROOT).parts)
        reached = {name.partition(".")[0] for name in imports_of(path, package)}
        assert reached.isdisjoint({"bench", "tests"}), path
