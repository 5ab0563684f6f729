"""What the jobs are measured against. They share no code with capjax."""
