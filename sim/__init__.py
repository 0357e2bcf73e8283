"""Fake hardware at wire level, in front of a seeded world whose truth is known."""
