"""What VASP reads and writes."""
