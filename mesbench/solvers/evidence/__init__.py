"""Showing that a solver is wrong, in a way that anyone can check, on a model small enough to read."""
