# NUL-terminated strings and ASCII characters, as in C. The copying functions give no result, a
# comparison gives the difference of the first bytes that differ, and a failed search gives 0.

@strlen($text: str ram) -> u16 {
    ram mut $length: u16 = 0
    loop * {
        ? $text[$length] == 0 { return $length }
        1 ->+ $length
    }
}

@strcpy($to: ptr ram u8, $from: str ram) {
    loop * {
        ram imut $c: char = *$from
        $c -> *$to
        ? $c == 0 { return }
        1 ->+ $to
        1 ->+ $from
    }
}

# Writes exactly `$length` bytes: a shorter string is padded with NULs, and a longer one is not ended.
@strncpy($to: ptr ram u8, $from: str ram, $length: u16) {
    loop 0..$length -> $i {
        ram imut $c: char = *$from
        $c -> $to[$i]
        ? $c != 0 { 1 ->+ $from }
    }
}

@strcat($to: ptr ram u8, $from: str ram) {
    @strcpy($to + @strlen($to), $from)
}

# Adds at most `$length` characters, and a NUL.
@strncat($to: ptr ram u8, $from: str ram, $length: u16) {
    @strlen($to) ->+ $to
    loop 0..$length -> $i {
        ram imut $c: char = $from[$i]
        $c -> $to[$i]
        ? $c == 0 { return }
    }
    0 -> $to[$length]
}

@strcmp($left: str ram, $right: str ram) -> i16 {
    loop * {
        ? *$left != *$right || *$left == 0 { return *$left - *$right }
        1 ->+ $left
        1 ->+ $right
    }
}

@strncmp($left: str ram, $right: str ram, $length: u16) -> i16 {
    loop 0..$length -> $i {
        ? $left[$i] != $right[$i] || $left[$i] == 0 { return $left[$i] - $right[$i] }
    }
    return 0
}

# The NUL counts as part of the string, here and in `@strrchr`.
@strchr($text: str ram, $wanted: char) -> ptr ram u8 {
    loop * {
        ? *$text == $wanted { return $text }
        ? *$text == 0 { return 0 }
        1 ->+ $text
    }
}

@strrchr($text: str ram, $wanted: char) -> ptr ram u8 {
    ram ptr u8 $found = 0
    loop * {
        ? *$text == $wanted { $text -> $found }
        ? *$text == 0 { return $found }
        1 ->+ $text
    }
}

@strstr($text: str ram, $wanted: str ram) -> ptr ram u8 {
    ram imut $length: u16 = @strlen($wanted)
    loop * {
        ? @strncmp($text, $wanted, $length) == 0 { return $text }
        ? *$text == 0 { return 0 }
        1 ->+ $text
    }
}

# How many characters at the start are in `$set`.
@strspn($text: str ram, $set: str ram) -> u16 {
    ram mut $length: u16 = 0
    loop * {
        ? $text[$length] == 0 || !@strchr($set, $text[$length]) { return $length }
        1 ->+ $length
    }
}

# How many characters at the start are not in `$set`.
@strcspn($text: str ram, $set: str ram) -> u16 {
    ram mut $length: u16 = 0
    loop * {
        ? @strchr($set, $text[$length]) { return $length }
        1 ->+ $length
    }
}

# The first character that is in `$set`.
@strpbrk($text: str ram, $set: str ram) -> ptr ram u8 {
    @strcspn($text, $set) ->+ $text
    ? *$text == 0 { return 0 }
    return $text
}

@tolower($c: char) -> u8 {
    ? @isupper($c) { return $c | 0x20 }
    return $c
}

@toupper($c: char) -> u8 {
    ? @islower($c) { return $c & ~0x20 }
    return $c
}

# A difference of bytes wraps, so one comparison tests both ends of a range.

@isspace($c: char) -> bool { return $c == ' ' || $c - '\t' <= '\r' - '\t' }
@isdigit($c: char) -> bool { return $c - '0' < 10 }
@islower($c: char) -> bool { return $c - 'a' < 26 }
@isupper($c: char) -> bool { return $c - 'A' < 26 }
@isalpha($c: char) -> bool { return @islower($c | 0x20) }
@isalnum($c: char) -> bool { return @isalpha($c) || @isdigit($c) }
@isxdigit($c: char) -> bool { return @isdigit($c) || ($c | 0x20) - 'a' < 6 }
