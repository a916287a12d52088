"""The settings of the site. Build it with: sphinx-build -W docs site"""

import sys
from pathlib import Path

import uecp_pyomo

sys.path.insert(0, str(Path(__file__).parent / "_ext"))

project = "uecp-pyomo"
release = uecp_pyomo.__version__

extensions = [
    "myst_nb",
    "sphinx.ext.autodoc",
    "docstrings",
    "mathml",
    "repository_pages",
]

# The pages are Markdown as GitHub reads it.
myst_enable_extensions = ["dollarmath"]
myst_fence_as_directive = ["math"]
myst_heading_anchors = 4
myst_dmath_allow_digits = False
smartquotes = False  # They would turn the -- of a flag into a dash.

# The lessons are shown with their stored outputs. The tests run them.
nb_execution_mode = "off"
nb_merge_streams = True

default_role = "py:obj"
add_module_names = False
autodoc_default_options = {"members": True}
autodoc_member_order = "bysource"
autodoc_preserve_defaults = True
autodoc_typehints = "none"
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = f"{project} {release}"
html_math_renderer = "mathml"
html_static_path = ["_static"]
html_css_files = ["site.css"]
html_copy_source = False
html_show_copyright = False
