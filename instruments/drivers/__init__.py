"""One pymeasure instrument per family. Open them with `instruments.connection.connect`."""
