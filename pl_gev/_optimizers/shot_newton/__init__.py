"""The default optimizer for shots."""
