"""Break the checker or the guard in one small way at a time, and see whether a test notices."""
