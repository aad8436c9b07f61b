"""The parts of a self-contained HTML page."""

from base64 import b64encode
from collections.abc import Iterable, Sequence
from html import escape
from io import BytesIO
from pathlib import Path

from matplotlib.figure import Figure

_STYLE = """
body { font: 15px/1.45 system-ui, sans-serif; max-width: 1000px; margin: 2em auto;
       padding: 0 1em; color: #222; background: #fff; overflow-wrap: anywhere }
iframe { width: 100%; height: min(640px, 90vh); border: 1px solid #ddd; box-sizing: border-box }
img { max-width: 100% } h2 { margin-top: 1.6em }
table { border-collapse: collapse; display: block; overflow-x: auto; overflow-wrap: normal }
th, td { padding: .25em .9em; border-bottom: 1px solid #ddd; text-align: right }
th:first-child, td:first-child { text-align: left }
.finding { background: #fff3d6; border-left: 4px solid #e69f00; padding: .5em .9em }
"""


def write_page(path: Path, title: str, parts: Iterable[str]) -> None:
    head = f'<meta charset="utf-8"><title>{escape(title)}</title><style>{_STYLE}</style>'
    head += '<meta name="viewport" content="width=device-width, initial-scale=1">'
    body = "\n".join([f"<h1>{escape(title)}</h1>", *parts])
    page = f'<!doctype html>\n<html lang="en"><head>{head}</head><body>\n{body}\n</body></html>\n'
    path.write_text(page, encoding="utf-8", errors="replace")


def items(lines: Iterable[str]) -> str:
    return "<ul>" + "".join(f"<li>{escape(line)}</li>" for line in lines) + "</ul>"


def paragraph(text: str) -> str:
    return f"<p>{escape(text)}</p>"


def finding(text: str) -> str:
    return f'<p class="finding">{escape(text)}</p>'


def table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    def row(tag: str, cells: Sequence[str]) -> str:
        return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>"

    return (
        "<table>" + "\n".join([row("th", header), *(row("td", each) for each in rows)]) + "</table>"
    )


def image(figure: Figure, description: str) -> str:
    image = BytesIO()
    figure.savefig(image, format="png", pil_kwargs={"compress_level": 3})
    encoded = b64encode(image.getvalue()).decode()
    return f'<img alt="{description}" src="data:image/png;base64,{encoded}">'
