"""Test cases with certified values, and the grading of other programs against them."""
