"""Order, stamps, ids, labels and limits: events in, clean epochs out."""
