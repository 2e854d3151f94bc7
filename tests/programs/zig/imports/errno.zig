// The library has a file of this name too, and must go on using its own.
