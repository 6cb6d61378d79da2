"""The results of Du et al., "Metamaterials that learn to change shape", computed again."""
