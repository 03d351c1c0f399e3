import ast
import importlib
from collections import Counter
from pathlib import Path

import pytest

import fcspectral

# What each package may import, besides itself.
MAY_IMPORT = {
    "core": "",
    "solvers": "",
    "spectra": "core solvers",
    "loaders": "core",
    "networks": "core",
    "simulate": "core",
    "estimation": "core solvers",
    "inference": "core solvers spectra networks estimation",
    "stats": "core solvers loaders networks estimation inference",
    "plotting": "core solvers loaders networks inference stats",
    "outputs": "core loaders networks inference stats plotting",
    "pipeline": "core spectra loaders simulate estimation inference stats outputs",
    "cli": "core loaders outputs pipeline",
}
# The results' convenience methods, such as plot_heatmap and save, look these up when called.
DEFERRED = {
    "core/results.py": {
        "fcspectral.networks.graph",
        "fcspectral.networks.blocks",
        "fcspectral.plotting.heatmap",
        "fcspectral.plotting.circle",
        "fcspectral.outputs.store",
    },
    "core/prior.py": {"fcspectral.outputs.store"},
    "core/time_course.py": {"fcspectral.outputs.store"},
}
ROOT = Path(fcspectral.__file__).parent


def own_imports(path):
    package = ["fcspectral", *path.relative_to(ROOT).parts[:-1]]
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            parent = package[: len(package) - node.level + 1] if node.level else []
            yield ".".join(filter(None, [*parent, node.module]))


@pytest.mark.parametrize("layer", MAY_IMPORT)
def test_imports_point_one_way(layer):
    allowed = {layer, *MAY_IMPORT[layer].split()}
    upward = [
        (path.name, module)
        for path in (ROOT / layer).rglob("*.py")
        for module in own_imports(path)
        if module.partition(".")[0] == "fcspectral"
        and module.partition(".")[2].partition(".")[0] not in allowed
        and module not in DEFERRED.get(path.relative_to(ROOT).as_posix(), ())
    ]
    assert not upward


def test_every_package_is_a_layer():
    assert {path.parent.name for path in ROOT.glob("*/__init__.py")} == set(MAY_IMPORT)


def test_the_layers_form_no_cycle():
    order = list(MAY_IMPORT)
    for place, layer in enumerate(order):
        assert set(MAY_IMPORT[layer].split()) <= set(order[:place])


def test_a_name_tells_a_module_from_all_others():
    names = Counter(path.name for path in ROOT.rglob("*.py") if path.name != "__init__.py")
    assert not [name for name, count in names.items() if count > 1]


def test_the_manual_maps_every_layer():
    page = (Path(__file__).parents[1] / "docs/contributing.md").read_text(encoding="utf-8")
    rows = [line.split("|") for line in page.splitlines() if line.startswith("| `")]
    mapped = {row[1].strip(" `"): row[3].replace(",", "").strip() for row in rows if len(row) == 6}
    assert mapped == MAY_IMPORT


@pytest.mark.parametrize(
    "package", ["", ".networks", ".plotting", ".simulate", ".solvers", ".stats"]
)
def test_every_public_name_exists_and_is_documented(package):
    module = importlib.import_module(f"fcspectral{package}")
    assert module.__all__
    assert not [name for name in module.__all__ if not getattr(module, name).__doc__]
