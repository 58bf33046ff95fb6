from graphlib import TopologicalSorter

import grimp


def test_no_modules_import_each_other_even_late_or_for_type_checking():
    """The layers in pyproject.toml do not see a circle through a package's own __init__."""
    graph = grimp.build_graph("focibase", "focibase_ingestion", "focibase_workers", cache_dir=None)
    imports = {name: graph.find_modules_directly_imported_by(name) for name in graph.modules}
    order = list(TopologicalSorter(imports).static_order())  # raises CycleError
    assert order.index("focibase.db.results") < order.index("focibase.client.result")
