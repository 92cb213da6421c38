"""Users' names and addresses."""

import re

import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from mlflow.utils.validation import _validate_metric, _validate_param

from exobench.errors import InputError
from tracking.publish.contents.names import as_text, keys_for, legal_key
from tracking.publish.destinations import child_environment, tracking_address

NAMES = st.text(max_size=8) | st.text("a./ =_", max_size=5) | st.sampled_from(["seed", "p_seed", "p_p_seed"])


@given(st.sets(NAMES, max_size=8))
@example({"x" * 300, "x" * 301, "a=b", "a+b", legal_key("a=b"), "", ".", "a//b", "../a", "a\n", "\ud800"})
def test_any_names_get_keys_of_their_own_that_mlflow_takes(names):
    keys = keys_for(names, {"seed"}, "p")
    assert keys.keys() == names and len({"seed", *keys.values()}) == len(names) + 1
    for name, key in keys.items():
        _validate_param(key, as_text(name))
        _validate_metric(key, 1.0, 0, 0)
        assert b"\0" not in as_text(name).encode()
        assert key == name or name == "seed" or not re.fullmatch(r"\w{1,99}(/\w+)?", name)


@pytest.mark.parametrize(
    ("uri", "cause"),
    [
        ("databricks", "not supported"),
        ("databricks://profile", "not supported"),
        ("./mlruns", "not an MLflow server"),
        ("sqlite:///:memory:", "not an MLflow server"),
    ],
)
def test_an_address_that_cannot_work_is_refused_with_its_source(uri, cause, monkeypatch):
    with pytest.raises(InputError, match=cause) as refusal:
        tracking_address(uri)
    assert "(from" not in str(refusal.value)
    monkeypatch.setenv("MLFLOW_TRACKING_URI", uri)
    with pytest.raises(InputError, match=r"\(from MLFLOW_TRACKING_URI\)"):
        tracking_address(None)
    assert tracking_address("sqlite:///runs.db") == "sqlite:///runs.db"


def test_mlflows_variables_reach_only_the_users_own_server(monkeypatch):
    monkeypatch.setenv("MLFLOW_WORKSPACE", "team")
    assert child_environment("https://example.org")["MLFLOW_WORKSPACE"] == "team"
    assert "MLFLOW_WORKSPACE" not in child_environment() | child_environment("sqlite:///runs.db")
