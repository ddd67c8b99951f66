"""Front ends, MFCCs, and what is done to features before a model sees them."""
