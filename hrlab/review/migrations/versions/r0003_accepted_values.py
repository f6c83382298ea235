"""The values of an accepted repair, so that a later model cannot change them."""

import sqlalchemy as sa
from alembic import op

revision = "0003"
down_revision = "0002"


def upgrade() -> None:
    for name in ("hr", "hr_sd"):
        op.add_column("span_decisions", sa.Column(name, sa.JSON))
