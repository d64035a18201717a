"""Reading what people write, and writing results whole or not at all."""
