import ast
import re
import subprocess
import sys
from pathlib import Path

import pytest

PACKAGE = Path(__file__).resolve().parents[2] / "lineplan_dsl"
# Those in one set do not import each other.
LAYERS = [
    {"runtime"},
    {"text", "problem"},
    {"tables", "networks"},
    {"spec"},
    {"imports", "engines"},
    {"formulations"},
    {"assignment"},
    {"demand"},
    {"loading", "methods"},
    {"paper", "bound", "timetable"},
    {"search"},
    {"solve", "results"},
    {"timing"},
    {"report", "exports", "run", "frames"},
    {"solution", "scorer", "watching", "studies", "language_server"},
    {"sketching"},
    {"api", "editor"},
    {"__init__", "cli"},
    {"__main__"},
]
RANK = {name: rank for rank, names in enumerate(LAYERS) for name in names}
HEAVY = {
    *("amplpy", "distributed", "highspy", "jinja2", "lark", "networkx", "numba"),
    *("numpy", "openpyxl", "pandas", "psutil", "pygls", "scipy", "swiglpk"),
    *("h5py", "pyogrio", "pyproj", "shapely", "flask", "osmium"),
}


def layers_imported(source):
    """Late imports and those for type checking count too."""
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            modules = [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, "imports are absolute"
            modules = [f"{node.module}.{alias.name}" for alias in node.names]
        else:
            continue
        for package, *parts in (module.split(".") for module in modules):
            if package == "lineplan_dsl":
                yield parts[0] if parts and parts[0] in RANK else "__init__"


def test_every_way_to_import_is_seen():
    source = "import lineplan_dsl.cli.main\ndef late():\n    from lineplan_dsl import spec, load"
    assert list(layers_imported(source)) == ["cli", "spec", "__init__"]


@pytest.mark.parametrize("layer", sorted(RANK))
def test_imports_point_only_backwards(layer):
    files = [*PACKAGE.glob(f"{layer}.py"), *(PACKAGE / layer).rglob("*.py")]
    forwards = [
        f"{file.relative_to(PACKAGE)} imports {imported}"
        for file in files
        for imported in layers_imported(file.read_text(encoding="utf-8"))
        if imported != layer and RANK[imported] >= RANK[layer]
    ]
    assert files
    assert not forwards


def test_every_module_is_in_a_layer():
    tops = {Path(file.relative_to(PACKAGE).parts[0]).stem for file in PACKAGE.rglob("*.py")}
    assert tops == set(RANK)


def test_help_imports_no_heavy_library():
    command = [sys.executable, "-X", "importtime", "-m", "lineplan_dsl", "--help"]
    ended = subprocess.run(command, capture_output=True, text=True, check=True)
    imported = {row.split("|")[-1].strip().split(".")[0] for row in ended.stderr.splitlines()}
    assert "typer" in imported
    assert not imported & HEAVY


def test_arc_arithmetic_has_one_home():
    arithmetic = re.compile(r"\^ 1\b|& ~1\b|arc\w* (//|%) 2")
    files = PACKAGE.rglob("*.py")
    found = [file.name for file in files if arithmetic.search(file.read_text(encoding="utf-8"))]
    assert found == ["arcs.py"]
