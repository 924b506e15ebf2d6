"""The site: `sphinx-build -W docs site`."""

import breakset

project, author, release = "breakset", "The breakset developers", breakset.__version__
copyright = f"2026, {author}"
extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx_copybutton"]
html_theme, html_title = "furo", f"breakset {release}"

default_role = "literal"  # Docstrings mark code as Markdown does.
autodoc_default_options = {"members": True, "undoc-members": True}
autodoc_member_order, autodoc_preserve_defaults = "bysource", True
python_use_unqualified_type_names, maximum_signature_line_length = True, 100
myst_heading_anchors = 3
nb_execution_mode, nb_execution_in_temp, nb_execution_raise_on_error = "force", True, True
nb_execution_timeout = 600  # A first run compiles.
nb_output_stderr = "remove"
copybutton_exclude = ".linenos, .gp, .go"
