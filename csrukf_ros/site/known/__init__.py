"""What is known of a site from earlier drives, and how later ones add to it."""
