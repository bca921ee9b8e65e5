"""From finished trials to tables, figures and a page."""

from pathlib import Path

from .results import Results

__all__ = ["Results", "write_report"]


def write_report(results: Results, folder: Path) -> Path:
    """Write everything into the folder, and return the page's path."""
    from .figures import write_figures
    from .page import write_page
    from .tables import write_tables

    write_tables(results, folder)
    write_figures(results, folder)
    return write_page(results, folder)
