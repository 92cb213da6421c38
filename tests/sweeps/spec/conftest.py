import pytest

from sweeps.spec.plan import load_plan


@pytest.fixture
def plan_of(tmp_path):
    def load(content, **options):
        path = tmp_path / "mine.yaml"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return load_plan(str(path), **options)

    return load
