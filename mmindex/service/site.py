"""The files of the web page."""

from fastapi import FastAPI, Request
from starlette.responses import Response

from mmindex.api.serving import static_files


def add_site(app: FastAPI) -> None:
    def route(path: str, kind: str, content: str) -> None:
        async def send(_: Request) -> Response:
            return Response(content, media_type=kind)

        app.add_route(path, send, include_in_schema=False)

    report, service = static_files("report"), static_files("service")
    route("/", "text/html", service["site.html"])
    route("/site.js", "text/javascript", 'import "./service/static/site.js";\n')
    route("/site.css", "text/css", report["style.css"] + report["plots.css"] + service["site.css"])
    # The scripts keep their folders in their addresses, since they import by relative paths.
    for part, texts in (("report", report), ("service", service)):
        for name, text in texts.items():
            if name.endswith(".js"):
                route(f"/{part}/static/{name}", "text/javascript", text)
