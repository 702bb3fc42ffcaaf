"""Joins the outputs of rules, and tests the parameters of beats against limits."""
