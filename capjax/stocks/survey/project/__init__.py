"""From a StoX project to capjax's tables and method. Each module follows some of its processes."""
