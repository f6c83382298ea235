"""The review page: a thin web layer over `hrlab.review`."""

from hrlab.server.app import create_app, serve

__all__ = ["create_app", "serve"]
