"""Turn the NumPy-style docstrings into the API reference."""

from sphinx.ext.napoleon import Config, NumpyDocstring
from sphinx.util.nodes import make_refnode

# Users get these from a function, and never construct them.
ONLY_RETURNED = {"Cache", "CacheRules", "Costs", "Outcome", "Result", "SolverInfo", "Trace"}

# These settings keep together the names that share one description.
STYLE = Config(
    napoleon_use_param=False,
    napoleon_use_rtype=False,
    napoleon_custom_sections=[("Attributes", "params_style")],
)


def convert(app, kind, name, value, options, lines) -> None:
    # Told that this is a property, Napoleon would take all before the first colon for its type.
    converted = NumpyDocstring(lines, STYLE, what="function").lines()
    lines[:] = [line.replace(" -- ", " – ") for line in converted]


def hide_internal_constructor(app, kind, name, value, options, signature, returns):
    if kind == "class" and value.__name__ in ONLY_RETURNED:
        return "", None
    return None


def link_across_modules(app, env, node, text):
    """Link a name to its entry in another public module, if there is just one."""
    if node.get("refdomain") != "py":
        return None
    entries = [
        entry
        for name, entry in env.get_domain("py").objects.items()
        if name.endswith(f".{node['reftarget']}") and not entry.aliased
    ]
    if len(entries) != 1:
        return None
    return make_refnode(app.builder, node["refdoc"], entries[0].docname, entries[0].node_id, text)


def setup(app):
    app.connect("autodoc-process-docstring", convert)
    app.connect("autodoc-process-signature", hide_internal_constructor)
    app.connect("missing-reference", link_across_modules)
    return {"parallel_read_safe": True}
