import os
import subprocess
import sys

from carve_ros.io.maps.cache import index_key, read_index
from support.maps import crossroads

PREPARE_AND_LIST_WHAT_IS_LEFT = """
import importlib, pathlib, sys
from numba.extending import is_jitted
import carve_ros
from carve_ros.cli.main import main

assert main(["prepare", *sys.argv[1:]]) == 0
root, kernels = pathlib.Path(carve_ros.__file__).parent, set()
for path in root.rglob("*.py"):
    parts = path.relative_to(root).with_suffix("").parts
    if parts[0] != "tools" and "\\n@kernel" in path.read_text():
        module = importlib.import_module(".".join(["carve_ros", *parts]))
        kernels |= {k for k in vars(module).values() if is_jitted(k) and k.stats.cache_path}
ready = [kernel for kernel in kernels if kernel.signatures]
for kernel in ready:  # What a kernel calls is part of its machine code.
    called = map(kernel.py_func.__globals__.get, kernel.py_func.__code__.co_names)
    ready += [other for other in called if is_jitted(other) and other not in ready]
assert kernels
print("left:", sorted(f"{k.__module__}.{k.__name__}" for k in kernels.difference(ready)))
"""


def test_no_kernel_of_the_node_or_the_verifier_is_left_and_the_map_is_indexed(tmp_path):
    path = crossroads().lanelet(7, [(9, 9), (9, 20)], subtype="odd").save(tmp_path / "map.osm")
    command = [sys.executable, "-c", PREPARE_AND_LIST_WHAT_IS_LEFT, path]
    result = subprocess.run(command, capture_output=True, text=True)
    assert result.stdout.endswith("left: []\n"), result.stdout + result.stderr
    assert "warning: lanelet 7 has the unknown subtype" in result.stdout
    assert read_index(index_key(path.read_bytes(), None))


def test_it_fails_where_the_kernels_cannot_be_kept(tmp_path):
    (tmp_path / "file").touch()
    command = [sys.executable, "-m", "carve_ros", "prepare"]
    env = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "file" / "cache")}
    result = subprocess.run(command, capture_output=True, text=True, env=env)
    assert (result.returncode, result.stdout) == (2, "")
    assert "the kernels cannot be kept in" in result.stderr
