"""What methods share: model frames, design matrices, contrasts, pooling and hypotheses."""
