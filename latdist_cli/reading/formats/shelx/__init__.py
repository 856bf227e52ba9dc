"""SHELX and AIRSS .res and .ins files."""
