"""Structures that other libraries keep as objects: in JSON, or in ASE's own files."""
