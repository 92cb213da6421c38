"""Where MLflow runs go, and the environment of the processes that reach it."""

import os
import re
import sys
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
_SHORT_TIMEOUTS = {
    "MLFLOW_HTTP_REQUEST_MAX_RETRIES": "2",
    "MLFLOW_HTTP_REQUEST_BACKOFF_FACTOR": "1",
    "MLFLOW_HTTP_REQUEST_TIMEOUT": "20",
}
_CREDENTIALS = re.compile(r"(?<=://)([^:/@]*)(?::(.*))?@")


def sqlite_uri(path: Path) -> str:
    """Return the tracking URI of the SQLite database at `path`."""
    return f"sqlite:///{quote(path.as_posix())}"


def sqlite_file(uri: str) -> Path | None:
    """Return the file that `uri` names, or None if it is not the address of an SQLite file."""
    found = re.match(r"sqlite(?:\+\w+)?:///(?!:memory:)([^?]+)", uri)
    return Path(unquote(found[1])).resolve() if found else None


def is_http(uri: str | None) -> bool:
    """Return whether `uri` is the address of a tracking server, and not of a database."""
    return bool(uri and uri.startswith("http"))


def credentials(uri: str) -> tuple[str, str]:
    """Return the user and the password in `uri`, still percent-encoded. Either may be empty."""
    found = _CREDENTIALS.search(uri)
    return (found[1], found[2] or "") if found else ("", "")


def without_credentials(uri: str) -> str:
    """Return `uri` without its user and password, so that it can be shown."""
    return uri if sqlite_file(uri) else _CREDENTIALS.sub("", uri)


def source_note(uri: str) -> str:
    """Return the words that tell a user that `uri` came from the environment, or nothing if it did not."""
    if uri != os.environ.get(VARIABLE):
        return ""
    # The command moves an option that holds a password into the variable.
    return f" (from --tracking-uri or {VARIABLE})" if "@" in uri else f" (from {VARIABLE})"


def tracking_address(given: str | None) -> str | None:
    """Decide where a sweep's runs go, and refuse an address that cannot work.

    Args:
        given: The value of `--tracking-uri`, which takes precedence over MLFLOW_TRACKING_URI.

    Returns:
        The address of a server or database, or None for the results folder's own database.
    """
    uri = given or os.environ.get(VARIABLE)
    if not uri or sqlite_file(uri) or re.match(r"(https?|postgresql|mysql|mssql)(\+\w+)?://", uri):
        return uri or None
    shown = without_credentials(uri).rpartition("@")[2]
    cause = "is not an MLflow server or a database file"
    if uri.startswith("databricks"):
        cause = "is not supported: Databricks names experiments by workspace paths"
    fix = f"Set --tracking-uri or {VARIABLE} to an address like http://HOST:5000, or leave both out."
    raise InputError(f"the tracking URI {shown!r}{source_note(uri)} {cause}. {fix}")


def child_environment(uri: str | None = None) -> dict[str, str]:
    """Build the environment variables of a process that uses MLflow.

    Args:
        uri: The user's server or database, or None for the results folder's database. The user's MLflow
            variables describe their own server, so they are left out in that case.

    Returns:
        The whole environment, with telemetry switched off.
    """
    left_out = ["MPLBACKEND", VARIABLE]
    if not uri:
        left_out += ["MLFLOW_", "_MLFLOW_", "OTEL_"]
    elif not is_http(uri) and "MLFLOW_ENABLE_WORKSPACES" not in os.environ:
        left_out += ["MLFLOW_WORKSPACE"]
    environment = {name: value for name, value in os.environ.items() if not name.startswith(tuple(left_out))}
    if uri and is_http(uri) and _CREDENTIALS.search(uri):
        user, password = map(unquote, credentials(uri))
        environment |= {"MLFLOW_TRACKING_USERNAME": user, "MLFLOW_TRACKING_PASSWORD": password}
    if not uri:  # or the new database stays open, and Windows cannot remove it
        environment["MLFLOW_SQLALCHEMYSTORE_POOLCLASS"] = "NullPool"
    return _SHORT_TIMEOUTS | environment | OFFLINE


def python_command(module: str, *arguments: str) -> list[str]:
    """Return the command that runs our `module` with `arguments` in a new process, by way of `launcher`."""
    return [sys.executable, "-P", str(Path(__file__).with_name("launcher.py")), module, *arguments]
