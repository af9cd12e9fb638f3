"""What the screens show, kept up to date from events. Nothing here draws."""
