"""Loss, and the backends that evaluate it: a device, or the model."""
