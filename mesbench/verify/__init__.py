"""Judging answers, certificates and implementations."""
