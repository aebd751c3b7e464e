"""The table of requirements: valid usage that vk.xml does not hold, one file for each rule."""
