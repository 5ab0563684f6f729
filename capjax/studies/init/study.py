"""A folder to start from: the bundled inputs, and a commented config for every command."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from capjax.core.errors import InputError
from capjax.core.files import check_writable, write_new
from capjax.output.wording import printable
from capjax.studies.commands import COMMANDS
from capjax.studies.init.contents import everything, one_job

__all__ = ["Starter", "init"]


@dataclass(frozen=True, repr=False)
class Starter:
    """What `init` did. File names are relative to `folder`.

    Attributes:
        kept: The files that were there already, and were left as they are.
        configs: The config of each command.
    """

    folder: Path
    written: tuple[str, ...]
    kept: tuple[str, ...]
    configs: Mapping[str, str]

    def to_dict(self) -> dict[str, Any]:
        """The object that ``--json`` prints."""
        return {
            "command": "init",
            "folder": str(self.folder),
            "written": list(self.written),
            "kept": list(self.kept),
            "configs": dict(self.configs),
            "warnings": [],
        }

    def __repr__(self) -> str:
        lines = [f"In {printable(str(self.folder))}:"]
        lines += [f"  wrote {name}" for name in self.written]
        lines += [f"  kept  {name} (already there)" for name in self.kept]
        lines += ["", "Edit the inputs and configs, then run in that folder:"]
        lines += [f"  capjax {name} --config {file}" for name, file in self.configs.items()]
        return "\n".join(lines)


def init(folder: str | Path, job: str | None = None) -> Starter:
    """Writes inputs and configs that run unchanged. A file that exists is left as it is.

    Args:
        job: A command, such as ``"advise barents"``, for only its tables and a short config.

    Example:
        >>> from tempfile import TemporaryDirectory
        >>> with TemporaryDirectory() as folder:
        ...     init(folder, "advise barents").configs
        {'advise barents': 'advise-barents.toml'}
    """
    folder = Path(folder).expanduser()
    names = list(COMMANDS) if job is None else [_command_named(job)]
    configs = {name: name.replace(" ", "-") + ".toml" for name in names}
    contents = everything(configs) if job is None else one_job(names[0], configs[names[0]])
    for parent in sorted({(folder / name).parent for name in contents}):
        check_writable(parent)

    written, kept = [], []
    for name, content in sorted(contents.items()):
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        try:
            write_new(folder / name, content)
            written.append(name)
        except FileExistsError:
            kept.append(name)
    return Starter(folder, tuple(written), tuple(kept), configs)


def _command_named(job: str) -> str:
    """The command, written with spaces or hyphens. A stock's name stands for its advice."""
    spellings = {name.replace("-", " "): name for name in COMMANDS}
    words = " ".join(job.lower().replace("-", " ").replace("_", " ").split())
    if name := spellings.get(words, spellings.get(f"advise {words}")):
        return name
    raise InputError(f"there is no job named {job!r}; the jobs are {', '.join(COMMANDS)}")
