"""What the embedded trader and the network client share: their methods, and the types that those return."""
