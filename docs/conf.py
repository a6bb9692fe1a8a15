"""Sphinx's settings for `make docs`. The site opens from a folder, search included, and needs no network."""

from pygments.lexers.special import TextLexer

project = html_title = "sap"
root_doc = "contents"

extensions = ["myst_parser"]
myst_heading_anchors = 4  # GitHub's anchors, so that one link serves both
highlight_language = "none"
smartquotes = False  # they would turn a flag's two hyphens into a dash

html_theme = "furo"
html_copy_source = html_show_copyright = html_show_sphinx = html_use_index = False


def setup(app):
    app.add_lexer("csv", TextLexer)
