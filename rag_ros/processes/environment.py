"""Changes to environment variables, in which None stands for unsetting one."""

from __future__ import annotations

import contextlib
import os
import shlex
from collections.abc import Iterator, Mapping


def changed_environment(changes: Mapping[str, str | None]) -> dict[str, str]:
    """Return this process's environment with `changes` made."""
    return {name: value for name, value in {**os.environ, **changes}.items() if value is not None}


def shell_script(changes: Mapping[str, str | None]) -> str:
    """Return the lines that make `changes` in a shell."""
    return "".join(
        f"unset {name}\n" if value is None else f"export {name}={shlex.quote(value)}\n"
        for name, value in changes.items()
    )


@contextlib.contextmanager
def environment(changes: Mapping[str, str | None]) -> Iterator[None]:
    """Change this process's environment for a while; None unsets a variable."""
    before = {name: os.environ.get(name) for name in changes}
    _change(changes)
    try:
        yield
    finally:
        _change(before)


def _change(changes: Mapping[str, str | None]) -> None:
    for name, value in changes.items():
        if value is None:
            os.environ.pop(name, None)
        else:
            os.environ[name] = value
