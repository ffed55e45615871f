"""Energy-based modulation for noncoherent massive SIMO."""
