"""Sphinx configuration of the manual."""

import sys
from pathlib import Path

import sklearn_twosample

# The figures are drawn from the benchmarks' stored results.
sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

project = "sklearn-twosample"
release = sklearn_twosample.__version__
extensions = [
    "matplotlib.sphinxext.plot_directive",
    "numpydoc",
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "sphinx_gallery.gen_gallery",
]
exclude_patterns = ["_build", "_templates", "examples"]
templates_path = ["_templates"]
html_theme = "furo"
html_show_copyright = False

autodoc_typehints = "none"
numpydoc_show_class_members = False
plot_formats = ["png"]
plot_html_show_formats = False
plot_html_show_source_link = False
sphinx_gallery_conf = {
    "examples_dirs": "examples",
    "gallery_dirs": "auto_examples",
    "write_computation_times": False,
}
