"""What all the lab's programs share."""

from typing import Any

Case = dict[str, Any]
"""A case, a result or a part of one, as JSON. README.md has the fields."""

FRAME_BYTES = 1514


def as_file(lines: list[str]) -> str:
    """A case's lines for `tc`, as the script that a user would write."""
    return "".join(f"tc {line}\n" for line in lines)
