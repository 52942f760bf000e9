import ast
from graphlib import TopologicalSorter

import pytest

from tests.support import ROOT

# A module may import from its own layer and from earlier ones. Its layer is the longest match.
LAYERS = """
    furl.errors furl.timezones furl.wording furl.sizes furl.methods furl.options furl.budget
    furl.runtime furl.graph furl.exact furl.sampling furl
    analysis.reading.conditions analysis.reading.locale_names
    analysis.reading.options analysis.reading.report analysis.reading.records analysis.reading.sides
    analysis.reading.bytes analysis.reading.measures analysis.reading.tables
    analysis.reading.delimited analysis.reading.formats analysis.reading analysis.streams
    analysis.estimator furl.__init__
    analysis.findings analysis.estimates analysis.windows analysis.sides
    analysis.detectors analysis.detectors.stories analysis.detectors.episodes
    analysis.detectors.rings analysis.detectors.floods analysis.detectors.islands
    analysis.detectors.distrust analysis.pipeline
    analysis.cases analysis.tracing analysis.leads analysis.settings
    analysis.store.run_folder analysis.store.run_files analysis.store.summary
    analysis.store.stored_graph analysis.store.migrations analysis.news.news analysis.store
    analysis.news analysis.store.previous
    analysis.scanning analysis.library
    analysis.watch.stream analysis.watch.analyses analysis.watch.output analysis.watch
    analysis.spark analysis
    furlscope.console furlscope.figures furlscope furlscope.report furlscope.cli furlscope.__main__
    furlscope.widgets.browser
    furlscope.widgets furlscope.widgets.starting furlscope.widgets.exploring
    pages
""".split()
MODULES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts): path
    for package in ("furl", "analysis", "furlscope", "pages")
    for path in (ROOT / package).rglob("*.py")
}


def layer_of(name):
    return max(
        (layer for layer in LAYERS if f"{name}.".startswith(f"{layer}.")), key=len, default=None
    )


def imports_of(path):
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


@pytest.mark.parametrize("layer", LAYERS)
def test_imports_run_one_way(layer):
    modules = [module for module in MODULES if layer_of(module) == layer]
    assert modules
    later = LAYERS[LAYERS.index(layer) + 1 :]
    foreign = {"pyspark"} if layer != "analysis.spark" else set()
    foreign |= {"streamlit", "plotly"} if layer.split(".")[0] in ("furl", "analysis") else set()
    assert not [
        (module, name)
        for module in modules
        for name in imports_of(MODULES[module])
        if layer_of(name) in later or name.split(".")[0] in foreign
    ]


def test_every_folder_is_a_layer():
    """Or a folder and the one above it could import each other, unseen."""
    folders = {".".join(path.parent.relative_to(ROOT).parts) for path in MODULES.values()}
    assert not folders - set(LAYERS)


def test_no_modules_form_an_import_cycle():
    """Imports under ``TYPE_CHECKING`` and inside functions count too."""
    paths = {module.removesuffix(".__init__"): path for module, path in MODULES.items()}
    imported = {
        module: {name if name in paths else name.rpartition(".")[0] for name in imports_of(path)}
        for module, path in paths.items()
    }
    TopologicalSorter(imported).prepare()  # its error lists a cycle's modules
