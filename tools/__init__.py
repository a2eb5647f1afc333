"""Commands that maintain the book; the Makefile runs them."""
