"""Decisions on spans and on whole workouts, and two more measures of an interval."""

import sqlalchemy as sa
from alembic import op
from sqlalchemy.dialects import postgresql

revision = "0002"
down_revision = "0001"

TIME = sa.DateTime(timezone=True)
NAMES = sa.JSON().with_variant(postgresql.ARRAY(sa.Text), "postgresql")


def _create(name: str, actions: tuple[str, ...], *items: sa.schema.SchemaItem) -> None:
    """These name their recording themselves, since one that was only cleaned is no session."""
    op.create_table(
        name,
        sa.Column("id", sa.Integer, primary_key=True),
        sa.Column("session_key", sa.Text, nullable=False, index=True),
        sa.Column("athlete", sa.Text, nullable=False),
        sa.Column("file", sa.Text, nullable=False),
        sa.Column("start_time", TIME),
        sa.Column(
            "action", sa.Enum(*actions, native_enum=False, create_constraint=True, length=30), nullable=False
        ),
        *items,
        sa.Column("reason", sa.Text),
        sa.Column("created_at", TIME, nullable=False, server_default=sa.func.now()),
        sqlite_autoincrement=True,
    )


def upgrade() -> None:
    op.add_column("hr_recovery_intervals", sa.Column("failed_gates", NAMES))
    op.add_column("hr_recovery_intervals", sa.Column("fault_s", sa.Double))
    _create(
        "span_decisions",
        ("repair", "report", "empty", "reject"),
        *(sa.Column(name, sa.Text, nullable=False) for name in ("channel", "kind", "readings")),
        *(sa.Column(name, sa.Integer, nullable=False) for name in ("start_s", "end_s")),
        *(sa.Column(name, sa.Integer) for name in ("found_start_s", "found_end_s")),
        *(sa.Column(name, sa.Double) for name in ("factor", "offset_bpm")),
        sa.CheckConstraint("0 <= start_s AND start_s < end_s"),
    )
    _create("workout_decisions", ("keep", "exclude"))
