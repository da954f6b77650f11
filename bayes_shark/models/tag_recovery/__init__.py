"""The spatial tag-recovery model."""
