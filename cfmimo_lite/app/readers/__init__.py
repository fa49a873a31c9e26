"""Readers for the files that researchers save.

An error that an option would settle names it in backticks, as `keyword=value`. The command
line rewrites that as its own flag.
"""
