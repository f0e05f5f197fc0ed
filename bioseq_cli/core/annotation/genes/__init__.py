"""Finding bacterial genes with an HMM that trains itself."""
