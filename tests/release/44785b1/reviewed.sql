BEGIN TRANSACTION;
CREATE TABLE hr_recovery_intervals (
	id INTEGER NOT NULL PRIMARY KEY AUTOINCREMENT, 
	polar_session_id INTEGER NOT NULL, 
	interval_order INTEGER NOT NULL, 
	start_s INTEGER NOT NULL, 
	detected_s INTEGER NOT NULL, 
	duration_s INTEGER NOT NULL, 
	review_priority INTEGER NOT NULL, 
	quality_status VARCHAR(30) NOT NULL, 
	quality_flags JSON NOT NULL, 
	auto_reject_reason TEXT, 
	onset_confidence TEXT, 
	effort TEXT, 
	effort_channel TEXT, 
	hrr60_valid BOOLEAN NOT NULL, 
	hrr120_valid BOOLEAN NOT NULL, 
	hr_peak DOUBLE, 
	hr_nadir DOUBLE, 
	hr_reserve DOUBLE, 
	total_drop DOUBLE, 
	hrr60 DOUBLE, 
	hrr120 DOUBLE, 
	slope_90_120 DOUBLE, 
	tau_seconds DOUBLE, 
	effort_before DOUBLE, 
	effort_after DOUBLE, 
	fit_baseline DOUBLE, 
	fit_amplitude DOUBLE, 
	fit_r2 DOUBLE, 
	best_r2 DOUBLE, 
	r2_0_30 DOUBLE, 
	r2_15_45 DOUBLE, 
	r2_30_60 DOUBLE, 
	r2_0_60 DOUBLE, 
	r2_30_90 DOUBLE, 
	r2_0_90 DOUBLE, 
	r2_0_120 DOUBLE, 
	r2_0_180 DOUBLE, 
	r2_0_240 DOUBLE, 
	r2_0_300 DOUBLE, failed_gates JSON, fault_s DOUBLE, 
	UNIQUE (polar_session_id, interval_order), 
	FOREIGN KEY(polar_session_id) REFERENCES polar_sessions (id), 
	CHECK (quality_status IN ('pass', 'flagged', 'rejected'))
);
CREATE TABLE hrlab_alembic_version (
	version_num VARCHAR(32) NOT NULL, 
	CONSTRAINT hrlab_alembic_version_pkc PRIMARY KEY (version_num)
);
INSERT INTO "hrlab_alembic_version" VALUES('0003');
CREATE TABLE hrr_interval_reviews (
	id INTEGER NOT NULL PRIMARY KEY AUTOINCREMENT, 
	polar_session_id INTEGER, 
	peak_time_s INTEGER, 
	interval_id INTEGER, 
	interval_order INTEGER, 
	review_action VARCHAR(30) NOT NULL, 
	original_flags JSON, 
	notes TEXT, 
	reviewed_at DATETIME DEFAULT CURRENT_TIMESTAMP NOT NULL, 
	applied_at DATETIME, 
	CHECK (polar_session_id IS NOT NULL OR interval_id IS NOT NULL), 
	FOREIGN KEY(polar_session_id) REFERENCES polar_sessions (id), 
	FOREIGN KEY(interval_id) REFERENCES hr_recovery_intervals (id) ON DELETE SET NULL, 
	CHECK (review_action IN ('flags_cleared', 'peak_shift_verified', 'accepted', 'rejected_override'))
);
CREATE TABLE hrr_quality_overrides (
	id INTEGER NOT NULL PRIMARY KEY AUTOINCREMENT, 
	polar_session_id INTEGER, 
	peak_time_s INTEGER, 
	interval_id INTEGER, 
	interval_order INTEGER, 
	override_action VARCHAR(30) NOT NULL, 
	original_status VARCHAR(20), 
	original_reason TEXT, 
	reason TEXT NOT NULL, 
	created_at DATETIME DEFAULT CURRENT_TIMESTAMP NOT NULL, 
	applied_at DATETIME, 
	CHECK (polar_session_id IS NOT NULL OR interval_id IS NOT NULL), 
	FOREIGN KEY(polar_session_id) REFERENCES polar_sessions (id), 
	FOREIGN KEY(interval_id) REFERENCES hr_recovery_intervals (id) ON DELETE SET NULL, 
	CHECK (override_action IN ('force_pass', 'force_reject'))
);
CREATE TABLE peak_adjustments (
	id INTEGER NOT NULL PRIMARY KEY AUTOINCREMENT, 
	polar_session_id INTEGER, 
	peak_time_s INTEGER, 
	interval_id INTEGER, 
	interval_order INTEGER, 
	shift_seconds INTEGER NOT NULL, 
	reason TEXT, 
	created_at DATETIME DEFAULT CURRENT_TIMESTAMP NOT NULL, 
	applied_at DATETIME, 
	CHECK (polar_session_id IS NOT NULL OR interval_id IS NOT NULL), 
	FOREIGN KEY(polar_session_id) REFERENCES polar_sessions (id), 
	FOREIGN KEY(interval_id) REFERENCES hr_recovery_intervals (id) ON DELETE SET NULL
);
CREATE TABLE polar_sessions (
	id INTEGER NOT NULL PRIMARY KEY AUTOINCREMENT, 
	session_key TEXT NOT NULL, 
	athlete TEXT NOT NULL, 
	file TEXT NOT NULL, 
	start_time DATETIME, 
	sport_type TEXT, 
	resting_hr DOUBLE, 
	elapsed_s INTEGER NOT NULL, 
	hrr_qc_status VARCHAR(30) DEFAULT 'pending' NOT NULL, 
	hrr_qc_reviewed_at DATETIME, 
	extracted_at DATETIME, 
	UNIQUE (session_key), 
	CHECK (hrr_qc_status IN ('pending', 'reviewed', 'needs_reprocess'))
);
CREATE TABLE span_decisions (
	id INTEGER NOT NULL PRIMARY KEY AUTOINCREMENT, 
	session_key TEXT NOT NULL, 
	athlete TEXT NOT NULL, 
	file TEXT NOT NULL, 
	start_time DATETIME, 
	action VARCHAR(30) NOT NULL, 
	channel TEXT NOT NULL, 
	kind TEXT NOT NULL, 
	readings TEXT NOT NULL, 
	start_s INTEGER NOT NULL, 
	end_s INTEGER NOT NULL, 
	found_start_s INTEGER, 
	found_end_s INTEGER, 
	factor DOUBLE, 
	offset_bpm DOUBLE, 
	reason TEXT, 
	created_at DATETIME DEFAULT CURRENT_TIMESTAMP NOT NULL, hr JSON, hr_sd JSON, 
	CHECK (0 <= start_s AND start_s < end_s), 
	CHECK (action IN ('repair', 'report', 'empty', 'reject'))
);
INSERT INTO "span_decisions" VALUES(1,'s85941999ed9d3d4','faulty','ride.csv',NULL,'reject','hr','half','31f2b21e1763dba5',600,800,600,800,0.5,NULL,NULL,'2027-01-02 11:01:22.952559',NULL,NULL);
INSERT INTO "span_decisions" VALUES(2,'s85941999ed9d3d4','faulty','ride.csv',NULL,'repair','hr','marked','4493be0976800674',100,130,NULL,NULL,NULL,NULL,NULL,'2027-01-02 11:01:23.184389','[126.27, 126.53, 126.8, 127.06, 127.31, 127.57, 127.84, 128.1, 128.36, 128.63, 128.89, 129.15, 129.4, 129.63, 129.85, 130.06, 130.28, 130.5, 130.71, 130.93, 131.14, 131.36, 131.58, 131.76, 131.94, 132.13, 132.31, 132.5, 132.65, 132.82]','[2.07, 2.83, 3.38, 3.82, 4.18, 4.49, 4.74, 4.96, 5.14, 5.29, 5.41, 5.51, 5.58, 5.62, 5.65, 5.65, 5.62, 5.58, 5.51, 5.41, 5.29, 5.14, 4.96, 4.74, 4.48, 4.18, 3.82, 3.38, 2.83, 2.07]');
CREATE TABLE workout_decisions (
	id INTEGER NOT NULL PRIMARY KEY AUTOINCREMENT, 
	session_key TEXT NOT NULL, 
	athlete TEXT NOT NULL, 
	file TEXT NOT NULL, 
	start_time DATETIME, 
	action VARCHAR(30) NOT NULL, 
	reason TEXT, 
	created_at DATETIME DEFAULT CURRENT_TIMESTAMP NOT NULL, 
	CHECK (action IN ('keep', 'exclude'))
);
CREATE INDEX ix_polar_sessions_file ON polar_sessions (file);
CREATE INDEX ix_peak_adjustments_interval_id ON peak_adjustments (interval_id);
CREATE INDEX ix_hrr_quality_overrides_interval_id ON hrr_quality_overrides (interval_id);
CREATE INDEX ix_hrr_interval_reviews_interval_id ON hrr_interval_reviews (interval_id);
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
LEFT JOIN hrr_interval_reviews r ON r.id = (SELECT max(id) FROM hrr_interval_reviews WHERE interval_id = i.id);
CREATE INDEX ix_span_decisions_session_key ON span_decisions (session_key);
CREATE INDEX ix_workout_decisions_session_key ON workout_decisions (session_key);
DELETE FROM "sqlite_sequence";
INSERT INTO "sqlite_sequence" VALUES('span_decisions',2);
COMMIT;
