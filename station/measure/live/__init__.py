"""`ldmos check --live`: each kind of command that a plan uses, tried on the instruments at 1 V or less."""
