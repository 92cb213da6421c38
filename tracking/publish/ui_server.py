"""MLflow's web application without its Assistant, which offers a shell on this machine to any local client.

MLflow has no switch for that, so the application is served from here. The port is the one argument.
"""

import os
import sys
import threading
from pathlib import Path
from typing import Any

import uvicorn
from mlflow.server import app as flask_app
from mlflow.server.fastapi_app import app as mlflow_app
from starlette.responses import HTMLResponse, PlainTextResponse

from tracking.publish.destinations import HOST

# The page opens the Assistant's pane on a first visit, and keeps buttons for it.
NO_ASSISTANT = """<head>
<script>localStorage.setItem("mlflow.assistant.fab.autoOpenedOnFirstLoad_v1", "true");
localStorage.setItem("mlflow.assistant.panelOpen_v1", "false")</script>
<style>[data-assistant-ui], [data-component-id*="assistant"] {display: none !important}</style>"""


async def app(scope: dict[str, Any], receive: Any, send: Any) -> None:
    """Answer one request. `scope`, `receive` and `send` are the arguments of any ASGI application."""
    answer: Any = mlflow_app
    if "/mlflow/assistant" in scope["path"]:
        answer = PlainTextResponse("exobench serves MLflow without its Assistant.", 404)
    elif scope["path"] == "/":
        page = Path(str(flask_app.static_folder), "index.html").read_text(encoding="utf-8")
        answer = HTMLResponse(page.replace("<head>", NO_ASSISTANT, 1))
    await answer(scope, receive, send)


def _exit_with_parent() -> None:
    """The input is a pipe from `exobench ui`, so it closes when that ends, even if it is killed."""
    sys.stdin.read()
    os._exit(0)


if __name__ == "__main__":
    threading.Thread(target=_exit_with_parent, daemon=True).start()
    uvicorn.run(
        app, host=HOST, port=int(sys.argv[1]), workers=1, lifespan="off", ws="none", log_level="warning"
    )
