"""Where requests go, and which key may go with them."""

from __future__ import annotations

import os
import re
from urllib.parse import urlsplit

import attrs

from fairdraft.model.errors import InputError
from fairdraft.oracles.wire import LOOPBACK, hide

_AZURE_HOSTS = (".openai.azure.com", ".cognitiveservices.azure.com", ".services.ai.azure.com")
_AZURE_KEY = "AZURE_OPENAI_API_KEY"


@attrs.frozen(kw_only=True)
class Endpoint:
    """A server. It holds the name of a key's variable, and never the key."""

    url: str
    own: bool
    """Whether the provider's environment variables are meant for it."""
    key_env: str | None
    api_version: str | None
    """From `?api-version=`, which marks an address at Azure."""

    @classmethod
    def find(cls, prefix: str, official: str, base_url: str | None, key_env: str | None) -> Endpoint:
        """The provider's key goes to its official address, and to its variable's or else loopback."""
        usual = os.environ.get(f"{prefix}_BASE_URL") or official
        url, api_version = (
            _checked(f"{prefix}_BASE_URL", usual) if base_url is None else _checked("the base URL", base_url)
        )
        own = base_url is None or url in (usual.rstrip("/"), official)
        if key_env is not None and not (
            isinstance(key_env, str) and (key_env in os.environ or re.fullmatch(r"[A-Z_][A-Z0-9_]*", key_env))
        ):
            raise InputError("give the name of the environment variable that holds the key, not the key")
        usual_key = f"{prefix}_API_KEY"
        needed = base_url is None or url == official
        local = usual == official and urlsplit(url).hostname in LOOPBACK
        host = urlsplit(url).hostname or ""
        at_azure = host.endswith(_AZURE_HOSTS) or (api_version and host in LOOPBACK)
        if key_env is None and at_azure and os.environ.get(_AZURE_KEY, "").strip():
            key_env = _AZURE_KEY
        if key_env is None and (needed or ((own or local) and os.environ.get(usual_key, "").strip())):
            key_env = usual_key
        return cls(url=url, own=own, key_env=key_env, api_version=api_version)

    @property
    def loopback(self) -> bool:
        return urlsplit(self.url).hostname in LOOPBACK

    def key(self) -> str | None:
        if self.key_env is None:
            return None
        if not (key := os.environ.get(self.key_env, "").strip()):
            raise InputError(f"there is no key for {self.url}: set the environment variable {self.key_env}")
        if not re.fullmatch(r"[!-~]+", key):
            raise InputError(f"the key in {self.key_env} holds a space or a character that is not ASCII")
        return key

    def hide(self, text: str) -> str:
        """Without the key, which a server may echo."""
        return hide(os.environ.get(self.key_env or "", "").strip(), text)


def _checked(what: str, url: object) -> tuple[str, str | None]:
    """The address and its api-version. Messages do not repeat it, since it may hold a password."""
    try:
        if not isinstance(url, str) or re.search(r"[\s\x00-\x1f\x7f]", url):
            raise ValueError
        parts = urlsplit(url)
        if parts.scheme not in ("http", "https") or not parts.hostname or parts.port == 0:
            raise ValueError
    except ValueError:
        raise InputError(f"{what} must be a whole address, such as http://localhost:11434/v1") from None
    version = re.fullmatch(r"api-version=([\w.-]+)", parts.query)
    if "@" in parts.netloc or (parts.query and not version) or parts.fragment:
        raise InputError(
            f"{what} must hold no password, and no query but api-version: "
            "a key belongs in an environment variable"
        )
    address = url.partition("?")[0].rstrip("/").removesuffix("/chat/completions")
    return address, version[1] if version else None
