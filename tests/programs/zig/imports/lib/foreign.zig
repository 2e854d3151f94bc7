extern fn twice(x: i32) -> i32;

pub fn quadruple(x: i32) -> i32 { twice(twice(x)) }
