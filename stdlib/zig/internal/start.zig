// The arguments of `main`. The compiler calls these only for a parameter that `main` uses.

fn argument_vector() -> &&u8 {
    (&&u8)(@sys_args())
}

fn argument_count() -> isize {
    const vector = (&usize)(@sys_args());
    var count: isize = 0;
    while (vector[count] != 0) count += 1;
    count
}

fn arguments() -> [][]u8 {
    const count = argument_count();
    const slices = (&[]u8)(@sys_alloc(count * @sizeof([]u8)));
    for (text, argument_vector()[0...count], i) {
        var length: isize = 0;
        while (text[length] != 0) length += 1;
        slices[i] = text[0...length];
    }
    slices[0...count]
}
