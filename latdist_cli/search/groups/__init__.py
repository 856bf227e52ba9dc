"""What `cluster` and `dedupe` share: which member is kept, and the files of groups."""
