"""Where MLflow runs go, and the environment of the processes that reach it."""

import os
import re
from pathlib import Path
from urllib.parse import quote, unquote

from exobench.errors import InputError

HOST = "127.0.0.1"  # of the UI
ARTIFACT_ROOT = "mlflow-artifacts:/"  # stands for mlartifacts/, wherever the folder is moved to
VARIABLE = "MLFLOW_TRACKING_URI"
OFFLINE = {
    "MLFLOW_DISABLE_TELEMETRY": "true",
    "MLFLOW_MODEL_CATALOG_URI": "",
    "MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false",
}
# An unreachable server would otherwise hold up each call for four minutes.
_IMPATIENT = {
    "MLFLOW_HTTP_REQUEST_MAX_RETRIES": "2",
    "MLFLOW_HTTP_REQUEST_BACKOFF_FACTOR": "1",
    "MLFLOW_HTTP_REQUEST_TIMEOUT": "20",
}
_CREDENTIALS = re.compile(r"(?<=://)([^:/@]*)(?::(.*))?@")


def sqlite_uri(path: Path) -> str:
    return f"sqlite:///{quote(path.as_posix())}"


def sqlite_file(uri: str) -> Path | None:
    found = re.match(r"sqlite(?:\+\w+)?:///(?!:memory:)([^?]+)", uri)
    return Path(unquote(found[1])).resolve() if found else None


def is_http(uri: str | None) -> bool:
    return bool(uri and uri.startswith("http"))


def credentials(uri: str) -> tuple[str, str]:
    """The user and the password, as they are written."""
    found = _CREDENTIALS.search(uri)
    return (found[1], found[2] or "") if found else ("", "")


def without_credentials(uri: str) -> str:
    return uri if sqlite_file(uri) else _CREDENTIALS.sub("", uri)


def origin(uri: str) -> str:
    """Words to follow the address in a message."""
    if uri != os.environ.get(VARIABLE):
        return ""
    # The command moves an option that holds a password into the variable.
    return f" (from --tracking-uri or {VARIABLE})" if "@" in uri else f" (from {VARIABLE})"


def tracking_address(given: str | None) -> str | None:
    """The checked address from the option or else the environment. None stands for the folder's database."""
    uri = given or os.environ.get(VARIABLE)
    if not uri or sqlite_file(uri) or re.match(r"(https?|postgresql|mysql|mssql)(\+\w+)?://", uri):
        return uri or None
    shown = without_credentials(uri).rpartition("@")[2]
    cause = "is no MLflow server or database file"
    if uri.startswith("databricks"):
        cause = "is not supported: Databricks names experiments by workspace paths"
    fix = f"Give --tracking-uri or {VARIABLE} one like http://HOST:5000, or leave both out."
    raise InputError(f"the tracking URI {shown!r}{origin(uri)} {cause}. {fix}")


def child_environment(uri: str | None = None) -> dict[str, str]:
    """The user's MLflow variables describe their own server, so the folder's database gets none."""
    foreign = ["MPLBACKEND", VARIABLE]
    if not uri:
        foreign += ["MLFLOW_", "_MLFLOW_", "OTEL_"]
    elif not is_http(uri) and "MLFLOW_ENABLE_WORKSPACES" not in os.environ:
        foreign += ["MLFLOW_WORKSPACE"]
    environment = {name: value for name, value in os.environ.items() if not name.startswith(tuple(foreign))}
    if uri and is_http(uri) and _CREDENTIALS.search(uri):
        user, password = map(unquote, credentials(uri))
        environment |= {"MLFLOW_TRACKING_USERNAME": user, "MLFLOW_TRACKING_PASSWORD": password}
    if not uri:  # or the new database stays open, and Windows cannot remove it
        environment["MLFLOW_SQLALCHEMYSTORE_POOLCLASS"] = "NullPool"
    packages = [str(Path(__file__).parents[2]), *filter(None, [os.environ.get("PYTHONPATH")])]
    return _IMPATIENT | environment | OFFLINE | {"PYTHONPATH": os.pathsep.join(packages)}
