"""The code that runs on a Ray actor. It imports few libraries, because every node must have them."""
