"""Tables, forms and charts, as every screen uses them."""
