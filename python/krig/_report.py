"""The page of pictures and checks."""

import html

from ._core import FilePath, write


class Report:
    """One self-contained HTML page. As the last value of a notebook's cell it shows inline."""

    def __init__(self, page: str) -> None:
        self.html = page

    def save(self, path: FilePath) -> None:
        write(path, self.html.encode())

    def _repr_html_(self) -> str:
        """A frame keeps the page's styles and scripts apart from the notebook's."""
        style, page = "width: 100%; height: 720px; border: 0", html.escape(self.html)
        return f'<iframe title="krig report" sandbox="allow-scripts" style="{style}" srcdoc="{page}"></iframe>'
