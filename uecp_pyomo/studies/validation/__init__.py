"""Instances with known answers, and how far any method is from them."""
