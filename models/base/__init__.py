"""What all back ends share: the protocol, cards, errors, numbers and text files."""
