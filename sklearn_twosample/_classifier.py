"""Pickles of format 1 look for ClassifierTest here."""

from ._learning.classifier import ClassifierTest

__all__ = ["ClassifierTest"]
