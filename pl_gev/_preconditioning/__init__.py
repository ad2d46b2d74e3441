"""Classical work before training: scaling, and splitting off what structure decides."""
