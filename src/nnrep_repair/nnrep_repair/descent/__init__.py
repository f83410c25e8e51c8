"""The one descent engine. It only steers, in float32: no verdict depends on it."""
