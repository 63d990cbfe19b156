"""A draft as a web site, with a private link for each person. It needs the `web` extra."""

from fairdraft.model.errors import require

require("jinja2", "web")
require("starlette", "web")

from fairdraft.web.app import DraftApp  # noqa: E402

__all__ = ["DraftApp"]
