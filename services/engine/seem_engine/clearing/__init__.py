"""Clears one interval for the most total benefit, exactly. docs/developers/clearing.md explains the method."""

from seem_engine.clearing.certificate import Certificate, certify
from seem_engine.clearing.check import ResultWithheldError, find_faults
from seem_engine.clearing.engine import DEFAULT_TIME_LIMIT_S, ENGINE_VERSION, clear
from seem_engine.clearing.routes import prepare

__all__ = [
    "DEFAULT_TIME_LIMIT_S",
    "ENGINE_VERSION",
    "Certificate",
    "ResultWithheldError",
    "certify",
    "clear",
    "find_faults",
    "prepare",
]
