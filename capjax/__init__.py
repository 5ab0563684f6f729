"""capjax."""
