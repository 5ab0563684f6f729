"""What is known of each stock: its tables, their usual ranges, and the kernels' inputs."""
