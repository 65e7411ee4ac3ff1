"""Keeps the names of earlier releases working. Nothing else in the project imports from here."""
