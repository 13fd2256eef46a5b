"""Sphinx's settings for the manual, which `make docs` builds from the top of the checkout."""

from pygments.lexers.special import TextLexer
from sphinx.highlighting import lexers

import darkbayes

project = html_title = "darkbayes"
release = darkbayes.__version__
copyright = "The darkbayes developers"

extensions = [
    "myst_nb",
    "sphinx.ext.autodoc",
    "sphinx.ext.mathjax",
    "sphinx.ext.napoleon",
    "sphinx-mathjax-offline",  # copies MathJax into the site, so that formulas need no network
    "sphinx_copybutton",
    "sphinx_external_toc",
]
external_toc_path = "docs/site/contents.yml"
include_patterns = ["README.md", "docs/*.md", "notebooks/*.ipynb"]
exclude_patterns = [".*", "build"]  # large folders, which need not be searched

myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
lexers["csv"] = TextLexer()

# Building the site is also the test of the notebooks: an error or a warning in one fails it.
nb_execution_mode = "force"
nb_execution_cache_path = "build/notebooks"
nb_execution_in_temp = True
nb_execution_timeout = 600
nb_execution_raise_on_error = nb_execution_show_tb = True
nb_output_stderr = "error"
nb_merge_streams = True
nb_code_prompt_show = "Show the code of the solution"
nb_code_prompt_hide = "Hide the code"

default_role = "py:obj"
autodoc_typehints = "none"
autodoc_preserve_defaults = True
napoleon_use_ivar = True
napoleon_attr_annotations = False
smartquotes = False  # it would turn an option's two hyphens into a dash
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_static_path = ["style.css"]
html_css_files = ["style.css"]
copybutton_exclude = ".gp, .go"  # the prompts and the output of an example
