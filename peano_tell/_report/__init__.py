"""A study as one page that needs no network."""

from peano_tell._report.page import report_page

__all__ = ["report_page"]
