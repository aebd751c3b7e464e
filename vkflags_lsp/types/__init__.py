"""What names mean, and the types of declarations and expressions."""
