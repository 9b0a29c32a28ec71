"""Hunting a solver's wrong answers, on models whose optimum is known by construction."""
