# SPDX-License-Identifier: GPL-2.0
"""Sphinx settings for the pfq manual."""

project = "pfq"
author = "The pfq developers"
html_show_copyright = False
exclude_patterns = ["_build"]
highlight_language = "none"
# Dashes in options and quotes in commands must stay as they are typed.
smartquotes = False
