"""Whether two crystals' atoms correspond: cell maps, trials and pairing. Knows only arrays."""
