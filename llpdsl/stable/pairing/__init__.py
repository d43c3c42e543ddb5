"""Stable roommates."""
