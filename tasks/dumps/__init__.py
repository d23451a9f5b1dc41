"""Read dumps and station lists as operators publish them."""
