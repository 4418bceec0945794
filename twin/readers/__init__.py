"""Tables, weather and prices, as people really save them."""
