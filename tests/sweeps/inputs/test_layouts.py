"""However users lay their code out, it is found, watched, and runs where the originals are not."""

import os
import shutil
import subprocess
import sys
from importlib.metadata import version
from importlib.util import spec_from_file_location
from types import SimpleNamespace

import pytest

from exobench import InputError
from sweeps.inputs import plugins
from sweeps.inputs.sources import Sources
from tests.commands import ROOT

HERE = "from pathlib import Path\nHERE = Path(__file__).parent\n"
READS = f"{HERE}N = int((HERE / 'n.txt').read_text())"
# A reference and its files. In each, `get()` gives the 1 that the last file holds.
LAYOUTS = {
    "library": (
        "mine.py:get",
        {
            "work/mine.py": "def get():\n import shop\n return shop.N",
            "lib/unused.py": "",
            "lib/shop.py": "N = 1",
        },
    ),
    "library's package and data": (
        "mine.py:get",
        {
            "work/mine.py": "from shop import stock\nget = lambda: stock.N",
            "lib/shop/__init__.py": "",
            "lib/shop/unused.py": "",
            "lib/shop/stock.py": "from .deep.er import N",
            "lib/shop/deep/er.py": READS,
            "lib/shop/deep/n.txt": "1",
        },
    ),
    "relative imports": (
        "src/shop/agents/mine.py:get",
        {
            "work/src/shop/__init__.py": "",
            "work/src/shop/unused.py": "",
            "work/src/shop/agents/__init__.py": "",
            "work/src/shop/agents/mine.py": "from .. import random\nget = lambda: random.N",
            "work/src/shop/random.py": "N = 1",
        },
    ),
    "its own package by name": (
        "src/shop/mine.py:get",
        {
            "work/src/shop/__init__.py": "",
            "work/src/shop/mine.py": "from shop.stock import N\nget = lambda: N",
            "work/src/shop/stock.py": "N = 1",
        },
    ),
    "a relative import that may fail": (
        "mine.py:get",
        {
            "work/mine.py": "try: from .absent import N\nexcept ImportError: from shop import get",
            "work/shop.py": "get = lambda: 1",
        },
    ),
    "module beside the sweep": (
        "shop.mine:get",
        {"work/shop/mine.py": "from .stock import *\nget = lambda: N", "work/shop/stock.py": "N = 1"},
    ),
    "module on the path": (
        "shop.mine:get",
        {"lib/shop/mine.py": "from . import N\nget = lambda: N", "lib/shop/__init__.py": "N = 1"},
    ),
    "editable install with a finder": (
        "mapped.mine:get",
        {"elsewhere/mine.py": "from . import N\nget = lambda: N", "elsewhere/__init__.py": "N = 1"},
    ),
    "path changed by the code": (
        "mine.py:get",
        {
            "work/mine.py": f"import sys\n{HERE}sys.path.append(str(HERE / '../more'))\nfrom shop import get",
            "more/shop.py": "get = lambda: 1",
        },
    ),
    "name worked out": (
        "mine.py:get",
        {
            "work/mine.py": "import importlib\nget = lambda k='a': importlib.import_module(f'shop.{k}').N",
            "lib/shop/__init__.py": "",
            "lib/shop/a.py": "N = 1",
        },
    ),
    "the names of our packages": (
        "mine.py:get",
        {
            "work/mine.py": "from tracking import get",
            "work/tracking.py": "import sweeps\nget = lambda: sweeps.N",
            "lib/sweeps.py": "N = 1",
        },
    ),
}


def write(folder, files):
    (folder / "work").mkdir(parents=True, exist_ok=True)
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)


def answer(context):
    with context as get:
        return get()


@pytest.mark.parametrize("layout", LAYOUTS)
def test_code_is_found_watched_sent_and_recorded(layout, tmp_path, monkeypatch):
    (reference, files), home = LAYOUTS[layout], tmp_path / "home"
    write(home, files)
    mapped = spec_from_file_location("mapped", home / "elsewhere/__init__.py")
    finder = SimpleNamespace(find_spec=lambda name, *_: mapped if name == "mapped" else None)
    monkeypatch.setattr(sys, "meta_path", [*sys.meta_path, finder])
    monkeypatch.setattr(sys, "path", [*sys.path, str(home / "lib")])
    ours, sources = sys.modules["sweeps"], Sources(home / "work")

    first = plugins.bundle(reference, sources)
    assert answer(first.unpacked()) == answer(first.in_place()) == 1
    write(home, {name: "edited = True" for name in files if name.endswith("unused.py")})
    assert plugins.bundle(reference, Sources(home / "work")).digest == first.digest
    *_, (last, text) = files.items()
    write(home, {last: text.replace("1", "2")})
    edited = plugins.bundle(reference, Sources(home / "work"))
    assert edited.digest != first.digest
    assert (answer(first.unpacked()), answer(edited.unpacked())) == (1, 2)

    shutil.rmtree(home)
    assert answer(edited.unpacked()) == 2
    place, record = sources.record("")
    assert place == "record/sweep.yaml"
    write(tmp_path, {name: content.decode() for name, content in record.items()})
    recorded = plugins.bundle(reference, Sources(tmp_path / "record"))
    assert (recorded.digest, answer(recorded.unpacked())) == (first.digest, 1)
    assert sys.modules["sweeps"] is ours and not {"shop", "mine", "mapped"} & sys.modules.keys()


def test_a_released_plug_in_keeps_its_digest(tmp_path):
    far = "sys.path.append(str(HERE / 'lib'))\nimport far"
    files = {
        "work/code/__init__.py": "",
        "work/code/mine.py": f"import sys, numpy, tools\n{HERE}{far}\nget = 1",
        "work/code/lib/far.py": "NAME = 'n.txt'",
        "work/code/tools/__init__.py": "from . import a\nDATA = 'data', 'sales.csv'",
        "work/code/tools/a.py": "import beside",
        "work/code/tools/more/unused.py": "",
        "work/code/beside.py": "",
        "work/data/sales.csv": "1",
        "work/sweeps/other.yaml": "",
    }
    write(tmp_path, files)
    made = plugins.bundle("code/mine.py:get", Sources(tmp_path / "work"), [], ["code/lib/*.py"])
    assert (
        made.digest == "46388fdd6a0aaa0f6605616d0f6f3d9de00dfbf07031ce6ba8e251e2365f2b31"
    )  # as commit 0f44fa1 gives it


def test_a_library_at_hand_may_read_what_we_cannot_tell(tmp_path, monkeypatch):
    reads = f"{HERE}get = lambda: int((HERE / ('n.' + 'txt'.lower())).read_text())"
    write(tmp_path, {"work/mine.py": "from shop import get", "lib/shop.py": reads, "lib/n.txt": "1"})
    monkeypatch.syspath_prepend(tmp_path / "lib")
    assert answer(plugins.bundle("mine.py:get", Sources(tmp_path / "work")).unpacked()) == 1


def test_a_module_that_escapes_the_search_is_named(tmp_path, monkeypatch, capsys):
    write(tmp_path, {"work/mine.py": "get = lambda: exec('import unseen')", "lib/unseen.py": ""})
    monkeypatch.syspath_prepend(tmp_path / "lib")
    answer(plugins.bundle("mine.py:get", Sources(tmp_path / "work")).unpacked())
    assert "Changes to the module unseen are not tracked" in capsys.readouterr().err


def test_installed_code_is_not_copied_and_its_versions_are_known(tmp_path, monkeypatch):
    module = "site-packages/installed_shop.py"
    write(tmp_path, {module: "import json, numpy.linalg\nget = lambda: 1\ndef later(): import yaml, absent"})
    monkeypatch.syspath_prepend(tmp_path / "site-packages")
    made = plugins.bundle("installed_shop:get", sources := Sources(tmp_path / "work"))
    assert not made.files and answer(made.unpacked()) == 1
    del sys.modules["installed_shop"]
    assert plugins.library_versions(sources.imported) == {name: version(name) for name in ("numpy", "PyYAML")}
    write(tmp_path, {module: "get = lambda: 2"})
    assert plugins.bundle("installed_shop:get", sources).digest != made.digest


@pytest.mark.parametrize(
    ("reference", "message"),
    [
        ("shop.mine:Mine", "there is no module shop.mine"),
        ("mine.py", "must be FILE.py:NAME or MODULE:NAME"),
        ("a/b:Mine", "must be FILE.py:NAME or MODULE:NAME"),
        ("absent.py:Mine", "cannot read"),
        ("__main__:Mine", "script or notebook"),
    ],
)
def test_a_wrong_reference_is_explained(reference, message, tmp_path):
    with pytest.raises(InputError, match=message):
        plugins.bundle(reference, Sources(tmp_path))


@pytest.mark.parametrize(
    ("theirs", "program"),
    [
        ("tracking.py", "import sweeps; sweeps.run"),
        ("tracking/__init__.py", "import exobench_command; exobench_command.main()"),
        ("sweeps.py", "import exobench_command; exobench_command.main()"),
    ],
)
def test_a_module_that_hides_one_of_our_packages_is_named(theirs, program, tmp_path):
    write(tmp_path, {theirs: ""})
    environment = os.environ | {"PYTHONPATH": str(ROOT)}
    done = subprocess.run([sys.executable, "-c", program], cwd=tmp_path, env=environment, capture_output=True)
    name = theirs.partition("/")[0]
    assert done.returncode and f"{tmp_path / name} hides exobench's own package" in done.stderr.decode()
    assert done.stderr.decode().strip().endswith("Rename it.")
