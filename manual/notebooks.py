"""Runs the notebooks: ``python -m manual.notebooks``. Copies with outputs go to build/notebooks."""

import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import nbformat
from nbclient import NotebookClient
from traitlets.config import Config

ROOT = Path(__file__).resolve().parent.parent


def run(path: Path) -> None:
    """Runs every cell in an empty folder, and raises the first error."""
    notebook = nbformat.read(path, as_version=4)
    with TemporaryDirectory() as folder:
        sockets = {"transport": "ipc", "ip": f"{folder}/kernel"}
        config = Config({"KernelManager": {} if sys.platform == "win32" else sockets})
        NotebookClient(notebook, config=config, resources={"metadata": {"path": folder}}).execute()
    (ROOT / "build" / "notebooks").mkdir(parents=True, exist_ok=True)
    nbformat.write(notebook, ROOT / "build" / "notebooks" / path.name)
    print(f"{path.name} runs.")


if __name__ == "__main__":
    for name in sys.argv[1:] or sorted((ROOT / "notebooks").glob("*.ipynb")):
        run(Path(name))
