"""Sessions, intervals, the three kinds of decision, and the review view."""

import sqlalchemy as sa
from alembic import op
from sqlalchemy.dialects import postgresql

revision = "0001"
down_revision = None

TIME = sa.DateTime(timezone=True)
FLAGS = sa.JSON().with_variant(postgresql.ARRAY(sa.Text), "postgresql")
MEASURES = (
    "hr_peak", "hr_nadir", "hr_reserve", "total_drop", "hrr60", "hrr120", "slope_90_120", "tau_seconds",
    "effort_before", "effort_after", "fit_baseline", "fit_amplitude", "fit_r2", "best_r2", "r2_0_30",
    "r2_15_45", "r2_30_60", "r2_0_60", "r2_30_90", "r2_0_90", "r2_0_120", "r2_0_180", "r2_0_240", "r2_0_300",
)  # fmt: skip

REVIEW_STATUS = """
CREATE VIEW hrr_review_status AS
SELECT i.id AS interval_id, i.polar_session_id, s.session_key, s.athlete, s.file, s.hrr_qc_status,
       i.interval_order, i.start_s, i.duration_s, i.hr_peak, i.hrr60, i.hrr120, i.tau_seconds, i.effort,
       i.quality_status, i.quality_flags, i.auto_reject_reason, i.review_priority,
       a.shift_seconds, o.override_action, o.reason AS override_reason,
       r.review_action, r.original_flags, r.notes, r.reviewed_at
FROM hr_recovery_intervals i
JOIN polar_sessions s ON s.id = i.polar_session_id
LEFT JOIN peak_adjustments a ON a.id = (SELECT max(id) FROM peak_adjustments WHERE interval_id = i.id)
LEFT JOIN hrr_quality_overrides o
       ON o.id = (SELECT max(id) FROM hrr_quality_overrides WHERE interval_id = i.id)
LEFT JOIN hrr_interval_reviews r ON r.id = (SELECT max(id) FROM hrr_interval_reviews WHERE interval_id = i.id)
"""


def _create(name: str, *items: sa.schema.SchemaItem) -> None:
    op.create_table(name, sa.Column("id", sa.Integer, primary_key=True), *items, sqlite_autoincrement=True)


def _choice(name: str, *values: str, default: str | None = None) -> sa.Column:
    kind = sa.Enum(*values, native_enum=False, create_constraint=True, length=30)
    return sa.Column(name, kind, nullable=False, server_default=default)


def _create_decisions(name: str, made_at: str, *items: sa.schema.SchemaItem) -> None:
    """A decision belongs to a session and a time. Its interval and order are refreshed by each extraction."""
    interval = sa.ForeignKey("hr_recovery_intervals.id", ondelete="SET NULL")
    _create(
        name,
        sa.Column("polar_session_id", sa.Integer, sa.ForeignKey("polar_sessions.id")),
        sa.Column("peak_time_s", sa.Integer),
        sa.Column("interval_id", sa.Integer, interval, index=True),
        sa.Column("interval_order", sa.Integer),
        *items,
        sa.Column(made_at, TIME, nullable=False, server_default=sa.func.now()),
        sa.Column("applied_at", TIME),
        sa.CheckConstraint("polar_session_id IS NOT NULL OR interval_id IS NOT NULL"),
    )


def upgrade() -> None:
    _create(
        "polar_sessions",
        sa.Column("session_key", sa.Text, nullable=False, unique=True),
        sa.Column("athlete", sa.Text, nullable=False),
        sa.Column("file", sa.Text, nullable=False, index=True),
        sa.Column("start_time", TIME),
        sa.Column("sport_type", sa.Text),
        sa.Column("resting_hr", sa.Double),
        sa.Column("elapsed_s", sa.Integer, nullable=False),
        _choice("hrr_qc_status", "pending", "reviewed", "needs_reprocess", default="pending"),
        sa.Column("hrr_qc_reviewed_at", TIME),
        sa.Column("extracted_at", TIME),
    )
    whole_numbers = ("interval_order", "start_s", "detected_s", "duration_s", "review_priority")
    texts = ("auto_reject_reason", "onset_confidence", "effort", "effort_channel")
    _create(
        "hr_recovery_intervals",
        sa.Column("polar_session_id", sa.Integer, sa.ForeignKey("polar_sessions.id"), nullable=False),
        *(sa.Column(name, sa.Integer, nullable=False) for name in whole_numbers),
        _choice("quality_status", "pass", "flagged", "rejected"),
        sa.Column("quality_flags", FLAGS, nullable=False),
        *(sa.Column(name, sa.Text) for name in texts),
        *(sa.Column(name, sa.Boolean, nullable=False) for name in ("hrr60_valid", "hrr120_valid")),
        *(sa.Column(name, sa.Double) for name in MEASURES),
        sa.UniqueConstraint("polar_session_id", "interval_order"),
    )
    _create_decisions(
        "peak_adjustments",
        "created_at",
        sa.Column("shift_seconds", sa.Integer, nullable=False),
        sa.Column("reason", sa.Text),
    )
    _create_decisions(
        "hrr_quality_overrides",
        "created_at",
        _choice("override_action", "force_pass", "force_reject"),
        sa.Column("original_status", sa.String(20)),
        sa.Column("original_reason", sa.Text),
        sa.Column("reason", sa.Text, nullable=False),
    )
    _create_decisions(
        "hrr_interval_reviews",
        "reviewed_at",
        _choice("review_action", "flags_cleared", "peak_shift_verified", "accepted", "rejected_override"),
        sa.Column("original_flags", FLAGS),
        sa.Column("notes", sa.Text),
    )
    op.execute(REVIEW_STATUS)
