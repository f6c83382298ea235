"""Alembic's scripts: the only definition of the store's schema."""
