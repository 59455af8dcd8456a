"""Which frequencies a band or a pulse needs, and the band means, levels and waveforms made from them."""
