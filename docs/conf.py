"""Settings for the manual. It builds, and reads, with no network."""

import sys
from pathlib import Path

import pemfc_framework

sys.path.insert(0, str(Path(__file__).parent / "_ext"))

project = html_title = "pemfc-framework"
author = "The pemfc-framework developers"
release = pemfc_framework.__version__

extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "docstrings", "generate", "mathml"]
exclude_patterns = ["_build", "_generated", "validation/*.md", "performance/*.md"]  # fragments, not pages
default_role = "py:obj"
smartquotes_action = "De"  # values in prose keep the straight quotes that TOML needs

myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3

autodoc_inherit_docstrings = False
autodoc_member_order = "bysource"
autodoc_typehints = "signature"
autodoc_preserve_defaults = True
napoleon_use_ivar = True
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_math_renderer = "mathml"
html_static_path = ["_static"]
html_css_files = ["manual.css"]
html_show_copyright = False
