"""The HTTP interface. FastAPI is slow to import, so it is loaded only when `create_app` is asked for."""

from typing import TYPE_CHECKING

from hearline.gateway.config.http import HttpOptions, HttpOptionsError

if TYPE_CHECKING:
    from hearline.gateway.http.app import create_app

__all__ = ["HttpOptions", "HttpOptionsError", "create_app"]


def __getattr__(name: str) -> object:
    if name != "create_app":
        raise AttributeError(name)
    from hearline.gateway.http.app import create_app

    return create_app
