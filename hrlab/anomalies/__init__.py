"""Sensor faults: injecting, finding, repairing and scoring them. Expected heart rate comes in as arrays."""

from hrlab.anomalies.cap import CapDetector
from hrlab.anomalies.detector import Detector
from hrlab.anomalies.findings import Cleaned, Finding
from hrlab.anomalies.injection.inject import inject, inject_faults
from hrlab.anomalies.threshold import ThresholdDetector
from hrlab.anomalies.thresholds import Thresholds, load_thresholds, tune_thresholds

__all__ = [
    "CapDetector",
    "Cleaned",
    "Detector",
    "Finding",
    "ThresholdDetector",
    "Thresholds",
    "inject",
    "inject_faults",
    "load_thresholds",
    "tune_thresholds",
]
