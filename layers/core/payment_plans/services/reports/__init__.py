"""Reports. Each type is a `Source` of rows, and `runs` works through any of them."""
