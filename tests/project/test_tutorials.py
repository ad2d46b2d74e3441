"""The tutorials assert their own results, so running them tests them."""

import importlib.util
import os
import re
from pathlib import Path

import pytest

nbclient = pytest.importorskip("nbclient", reason="running notebooks needs the test extra")
nbformat = pytest.importorskip("nbformat", reason="reading notebooks needs the test extra")

FOLDER = Path(__file__).resolve().parents[2] / "tutorials"
NOTEBOOKS = sorted(FOLDER.glob("*.ipynb"))
# For each notebook that needs an extra: its name, and a module that it installs.
EXTRAS = {"04_simulator_to_hardware": ("qiskit", "pennylane_qiskit")}
MACHINE_PATH = re.compile(r"(?<![\w.])/[\w.-]+/|\b[A-Z]:\\|site-packages|\.py:\d+|://")
LARGEST_FILE = 450_000

each_notebook = pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)


def read(path):
    return nbformat.read(path, as_version=4)


def linked_notebooks(markdown):
    return {FOLDER / name for name in re.findall(r"\]\((\S+\.ipynb)\)", markdown)}


@pytest.fixture(scope="module")
def kernel(tmp_path_factory):
    """The notebooks share one, since importing PennyLane takes longer than many of them."""
    pytest.importorskip("ipykernel", reason="running notebooks needs the test extra")
    from jupyter_client import KernelManager
    from jupyter_client.kernelspec import KernelSpecManager

    environment = {name: value for name, value in os.environ.items() if name != "MPLBACKEND"}
    environment.update(IPYTHONDIR=str(tmp_path_factory.mktemp("ipython")), OMP_NUM_THREADS="1")
    # With no folder of kernelspecs to search, "python3" is ipykernel on sys.executable.
    specs = KernelSpecManager(kernel_dirs=[])
    manager = KernelManager(kernel_name="python3", kernel_spec_manager=specs)
    manager.start_kernel(env=environment)
    yield manager
    manager.shutdown_kernel(now=True)


@each_notebook
def test_notebook_runs_and_passes_its_own_checks(path, kernel, tmp_path):
    if path.stem in EXTRAS:
        extra, module = EXTRAS[path.stem]
        if importlib.util.find_spec(module) is None:
            pytest.skip(f"{path.name} needs the {extra} extra")
    notebook = read(path)
    # No name is left from another notebook.
    afresh = f"import os\nos.chdir({str(tmp_path)!r})\n%reset -f"
    notebook.cells.insert(0, nbformat.v4.new_code_cell(afresh))

    client = nbclient.NotebookClient(notebook, km=kernel, timeout=600)
    try:
        client.execute()
    finally:
        client.kc.stop_channels()


@each_notebook
def test_stored_notebook_is_one_clean_run(path):
    notebook = read(path)
    nbformat.validate(notebook)
    code = [cell for cell in notebook.cells if cell.cell_type == "code"]
    outputs = [output for cell in code for output in cell.outputs]

    assert [cell.execution_count for cell in code] == list(range(1, len(code) + 1))
    assert any("image/png" in output.get("data", {}) for output in outputs)
    assert any(output.get("name") == "stdout" for output in outputs)
    for output in outputs:
        assert output.output_type != "error"
        assert output.get("name") != "stderr", output.text
        texts = [text for kind, text in output.get("data", {}).items() if kind.startswith("text/")]
        assert not MACHINE_PATH.search("\n".join([output.get("text", ""), *texts]))
    assert path.stat().st_size < LARGEST_FILE


@each_notebook
def test_notebook_checks_itself_and_uses_public_names(path):
    source = "\n".join(cell.source for cell in read(path).cells)
    assert re.search(r"^assert ", source, re.MULTILINE)
    assert not re.search(r"\._[a-z]|import _", source)
    assert linked_notebooks(source) <= set(NOTEBOOKS)


def test_index_lists_every_notebook():
    assert NOTEBOOKS
    assert linked_notebooks((FOLDER / "README.md").read_text(encoding="utf-8")) == set(NOTEBOOKS)
