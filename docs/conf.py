"""Sphinx settings."""

import os

# The gallery would print each state of a progress bar. tqdm reads this when it is imported.
os.environ["TQDM_DISABLE"] = "1"

import squirmers

project = "squirmers"
release = squirmers.__version__
extensions = [
    "myst_parser",
    "sphinx.ext.autodoc",
    "sphinx.ext.napoleon",
    "sphinx_gallery.gen_gallery",
    "sphinx-mathjax-offline",
]
exclude_patterns = ["_build", "examples", "tables"]

myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
default_role = "code"
autodoc_default_options = {"members": True, "inherited-members": True}
autodoc_member_order = "bysource"
autodoc_typehints = "none"
napoleon_use_ivar = True
napoleon_use_rtype = False

sphinx_gallery_conf = {
    "examples_dirs": "examples",
    "gallery_dirs": "gallery",
    "filename_pattern": r"\.py$",
    # These two write to a folder, and run with `make demo` and `make paper`.
    "ignore_pattern": r"(four_swimmers|paper)\.py$",
    "within_subsection_order": "FileNameSortKey",
    # An example checks its numbers, so it must run again when only the library has changed.
    "run_stale_examples": True,
    "abort_on_example_error": True,
    "capture_repr": (),
    "download_all_examples": False,
    "write_computation_times": False,
}

html_theme = "furo"
html_show_copyright = False
