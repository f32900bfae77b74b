"""What all the lab's programs share."""

from typing import Any

Case = dict[str, Any]
"""A case, a result or a part of one, as JSON. README.md has the fields."""

FRAME_BYTES = 1514
