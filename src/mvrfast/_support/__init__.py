"""Helpers for every package. Each module here may be imported by any of them."""
