"""The screens and dialogs. Each draws the state that it is given, and holds none that matters."""
