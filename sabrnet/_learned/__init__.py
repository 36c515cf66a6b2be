"""What training and inference share: features, the network's kernel and the export format."""
