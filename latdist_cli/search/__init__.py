"""Many pairs: tiles, their store, neighbours and clusters."""
