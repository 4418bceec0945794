"""Operating a plant: the conditions that it meets, and the part of them that a controller may see."""
