"""The files of the web page."""

from importlib.resources import files

from fastapi import FastAPI, Request
from starlette.responses import Response

# The scripts keep these folders in their addresses, since they import each other by relative paths.
_FOLDERS = "report/static", "service/static"
_STYLE_SHEETS = "report/static/style.css", "report/static/plots.css", "service/static/site.css"


def _text(path: str) -> str:
    return files("mmindex").joinpath(path).read_text(encoding="utf-8")


def add_site(app: FastAPI) -> None:
    def route(path: str, kind: str, content: str) -> None:
        async def send(_: Request) -> Response:
            return Response(content, media_type=kind)

        app.add_route(path, send, include_in_schema=False)

    route("/", "text/html", _text("service/static/site.html"))
    route("/site.js", "text/javascript", 'import "./service/static/site.js";\n')
    route("/site.css", "text/css", "".join(map(_text, _STYLE_SHEETS)))
    for folder in _FOLDERS:
        for file in files("mmindex").joinpath(folder).iterdir():
            if file.name.endswith(".js"):
                route(f"/{folder}/{file.name}", "text/javascript", _text(f"{folder}/{file.name}"))
