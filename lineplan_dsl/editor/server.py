"""The editor's addresses, and who may use them."""

import json
import secrets
from collections.abc import Callable
from io import BytesIO
from typing import Any

from flask import Blueprint, Flask, Response, abort, jsonify, request, send_file
from werkzeug.exceptions import HTTPException
from werkzeug.serving import BaseWSGIServer, WSGIRequestHandler, make_server

from lineplan_dsl.editor.actions import Outdated, act
from lineplan_dsl.editor.views import Views
from lineplan_dsl.editor.workspace import Workspace
from lineplan_dsl.exports import geojson, gtfs, workbook
from lineplan_dsl.report.comparison import compare
from lineplan_dsl.report.comparison_page import render_comparison
from lineplan_dsl.report.page import render_report
from lineplan_dsl.report.rendering import html_environment
from lineplan_dsl.results.record import Result
from lineplan_dsl.runtime.diagnostics import Diagnostic, InputError, Warn, explained
from lineplan_dsl.sketching.appraisal import Appraisal

LOOPBACK = "127.0.0.1"
_LARGEST_REQUEST = 2**18  # bytes
_HEADERS = {
    "Cache-Control": "no-store",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "X-Frame-Options": "DENY",
}
_EXPORTS: dict[str, Callable[[Result, Warn], str | bytes]] = {
    "gtfs.zip": lambda x, warn: gtfs.feed_bytes(x, x.bands, None, None, None, warn),
    "plan.xlsx": lambda result, _: workbook.workbook_bytes(result),
    "plan.geojson": geojson.feature_collection,
    "report.html": lambda result, _: render_report(result),
}


class _Quiet(WSGIRequestHandler):
    def log(self, *_: Any) -> None:
        """Each row would show the token."""


def listening(workspace: Workspace, socket: int) -> tuple[BaseWSGIServer, str]:
    """A server on a bound socket's descriptor, and its address."""
    token = secrets.token_urlsafe(24)
    server = make_server(LOOPBACK, 0, create_app(workspace, token), True, 1, _Quiet, fd=socket)
    return server, f"http://{LOOPBACK}:{server.port}/{token}/"


def create_app(workspace: Workspace, token: str) -> Flask:
    app = Flask(__name__, static_folder=None)
    app.config.update(TRUSTED_HOSTS=[LOOPBACK, "localhost"], MAX_CONTENT_LENGTH=_LARGEST_REQUEST)
    app.json.sort_keys = False  # type: ignore[attr-defined]
    app.register_blueprint(_routes(workspace), url_prefix=f"/{token}")

    @app.before_request
    def guard() -> None:
        own, given = f"http://{request.host}", request.path.split("/")[1]
        has_token = secrets.compare_digest(given.encode(errors="replace"), token.encode())
        if not has_token or request.headers.get("Origin", own) != own:
            abort(403, "Open the whole address that `lpdsl serve` printed.")

    @app.errorhandler(Exception)
    def refuse(error: Exception) -> Response:
        if isinstance(error, HTTPException):
            return Response(error.description, error.code, mimetype="text/plain")
        code = 409 if isinstance(error, Outdated) else 422 if isinstance(error, InputError) else 500
        return Response(explained(error), code, mimetype="text/plain")

    @app.after_request
    def protect(response: Response) -> Response:
        response.headers.update(_HEADERS)
        return response

    return app


def _routes(workspace: Workspace) -> Blueprint:
    routes, views = Blueprint("editor", __name__), Views(workspace)

    def answer(name: str | None, seen: int | None = None) -> Response:
        job, scenarios = workspace.job, workspace.scenarios
        scenario = scenarios.get(name or "") or [*scenarios.values()][-1]
        return jsonify(
            version=workspace.version,
            job=job and {"scenario": job.scenario.name, "text": job.text},
            state=None if seen == workspace.version else views.state(scenario),
        )

    def exact(name: str, *, shown: bool) -> Appraisal:
        with workspace.lock:
            if not (scenario := workspace.scenarios.get(name)):
                raise InputError.of(f"there is no scenario `{name}`")
            return workspace.exact(scenario.shown if shown else scenario.history.sketch)

    @routes.get("/")
    def page() -> str:
        with workspace.lock:
            values = {"name": workspace.first.basis.name, "town": views.background()}
        template = html_environment("editor").get_template("editor.html.j2")
        return template.render(values, nonce=secrets.token_urlsafe())

    @routes.get("/state")
    def state() -> Response:
        with workspace.lock:
            workspace.follow_spec()
            return answer(request.args.get("scenario"), request.args.get("seen", type=int))

    @routes.post("/act")
    def action() -> Response:
        asked = request.get_json()
        with workspace.lock:
            workspace.follow_spec()
            return answer(act(workspace, asked))

    @routes.get("/scenarios")
    def scenarios() -> Response:
        with workspace.lock:
            return jsonify(views.side_by_side())

    @routes.get("/compare")
    def comparison() -> str:
        """Without `before`, against today."""
        names = request.args.get("before"), request.args["after"]
        after = exact(names[1], shown="proposal" in request.args)
        if not (before := exact(names[0], shown=False).result if names[0] else after.before):
            raise InputError.of("the spec has no plan of today", fix="set `solve.start`")
        titles = names[0] or "Today", "Proposal" if "proposal" in request.args else names[1]
        return render_comparison(compare(before, after.result), titles)

    @routes.get("/export/<name>")
    def export(name: str) -> Response:
        if name not in _EXPORTS:
            abort(404)
        scenario, warnings = request.args["scenario"], list[Diagnostic]()
        content = _EXPORTS[name](exact(scenario, shown=True).result, warnings.append)
        file = BytesIO(content.encode() if isinstance(content, str) else content)
        response = send_file(file, as_attachment=True, download_name=f"{scenario}-{name}")
        texts = [explained(InputError([each])) for each in warnings[:5]]
        response.headers["Warnings"] = json.dumps(texts)
        return response

    return routes
