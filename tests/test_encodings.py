"""Ruff asks for an encoding only where it can tell that a file is opened. This finds the rest."""

import ast
from pathlib import Path

ROOT = Path(__file__).parent.parent


def lacks_encoding(call):
    name = getattr(call.func, "attr", None)
    if name not in ("open", "read_text", "write_text"):
        return False
    if any(keyword.arg == "encoding" for keyword in call.keywords):
        return False
    if name != "open":
        return len(call.args) <= (name == "write_text")
    # A first argument that is not a literal mode is a member of an archive, or a path for os.open.
    mode = getattr(call.args[0], "value", None) if call.args else "r"
    return isinstance(mode, str) and "b" not in mode


def offences(source):
    calls = [node for node in ast.walk(ast.parse(source)) if isinstance(node, ast.Call)]
    return [call.lineno for call in calls if lacks_encoding(call)]


def test_no_text_file_is_opened_in_the_machines_own_encoding():
    assert offences("a().open()\nb.read_text()\nb.write_text(c)\nb.open('rb')") == [1, 2, 3]
    found = [
        f"{path}:{line}"
        for folder in ("bench", "capjax")
        for path in (ROOT / folder).rglob("*.py")
        for line in offences(path.read_bytes())
    ]
    assert found == []
