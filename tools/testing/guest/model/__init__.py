"""A storm of changes, writes and stalls, which a model checks against the disks."""
