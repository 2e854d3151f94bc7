import parts/greet

const LETTER: char = '!'
