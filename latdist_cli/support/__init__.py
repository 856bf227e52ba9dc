"""What every folder needs: errors, text, cores, processes, and safe files."""
