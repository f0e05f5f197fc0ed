"""General statistics: optimisers, tail probabilities, FDR, BIC and Karlin-Altschul theory."""
