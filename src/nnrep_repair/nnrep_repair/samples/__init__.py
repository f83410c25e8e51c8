"""The fast search for a repair. It proves nothing: whatever it finds is confirmed elsewhere."""
