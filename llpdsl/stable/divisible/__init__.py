"""Stable allocation of divisible amounts, after Dean and Munshi."""
