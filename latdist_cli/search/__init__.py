"""A file or folder for each question, named after its command, and what they share."""
