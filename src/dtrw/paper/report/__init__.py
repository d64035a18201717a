"""The audit as one HTML page, ``results/report.html``, which needs no network and no scripts.

Modules and templates:
    page: The workflow's job that fills the templates.
    markup: The conversion of prose, formulas, code and pictures to HTML.
    page.html.jinja: The page's sections.
    claim.html.jinja: The macros that show one claim.
    style.css: The style sheet, which is copied into the page.
"""
