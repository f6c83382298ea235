"""Sensor faults: injecting, finding, repairing and scoring them. Expected heart rate comes in as arrays."""

from hrlab.anomalies.benchmark import Benchmark
from hrlab.anomalies.detector import CapDetector, Detector, ThresholdDetector
from hrlab.anomalies.engine import Engine
from hrlab.anomalies.findings import Cleaned, Finding, mask_faults
from hrlab.anomalies.injection import inject, inject_faults
from hrlab.anomalies.regimes.detector import RegimeDetector
from hrlab.anomalies.revision import revise
from hrlab.anomalies.tables import CleanedFolder, cleaned_frame, findings_table, read_cleaned, repaired_file
from hrlab.anomalies.thresholds import Thresholds, load_thresholds, tune_thresholds

__all__ = [
    "Benchmark",
    "CapDetector",
    "Cleaned",
    "CleanedFolder",
    "Detector",
    "Engine",
    "Finding",
    "RegimeDetector",
    "ThresholdDetector",
    "Thresholds",
    "cleaned_frame",
    "findings_table",
    "inject",
    "inject_faults",
    "load_thresholds",
    "mask_faults",
    "read_cleaned",
    "repaired_file",
    "revise",
    "tune_thresholds",
]
