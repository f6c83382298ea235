"""Sensor faults: injecting, finding, repairing and scoring them. Expected heart rate comes in as arrays."""

from hrlab.anomalies.benchmark import Benchmark
from hrlab.anomalies.cap import CapDetector
from hrlab.anomalies.cohort import clean_cohort, clean_workouts, findings_table
from hrlab.anomalies.detector import Detector
from hrlab.anomalies.findings import Cleaned, Finding
from hrlab.anomalies.fit_writer import repaired_fit
from hrlab.anomalies.injection.inject import inject, inject_faults
from hrlab.anomalies.regimes.detector import RegimeDetector
from hrlab.anomalies.threshold import ThresholdDetector
from hrlab.anomalies.thresholds import Thresholds, load_thresholds, tune_thresholds

__all__ = [
    "Benchmark",
    "CapDetector",
    "Cleaned",
    "Detector",
    "Finding",
    "RegimeDetector",
    "ThresholdDetector",
    "Thresholds",
    "clean_cohort",
    "clean_workouts",
    "findings_table",
    "inject",
    "inject_faults",
    "load_thresholds",
    "repaired_fit",
    "tune_thresholds",
]
