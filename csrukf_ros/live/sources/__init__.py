"""Where `csrukf live` gets its events: a kit, a recording or the simulator."""
